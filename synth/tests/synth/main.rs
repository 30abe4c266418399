mod clips;
mod genres;
mod lessons;
mod midi;
