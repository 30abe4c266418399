mod clips;
mod idioms;
mod midi;
