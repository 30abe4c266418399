mod audio;
mod dataset;
mod features;
mod labels;
mod media;
mod parsers;
