mod clips;
mod idioms;
mod lessons;
mod midi;
