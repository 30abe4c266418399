mod clips;
mod midi;
