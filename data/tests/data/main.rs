mod audio;
mod beatwise;
mod dataset;
mod features;
mod labels;
mod media;
mod parsers;
