mod audio;
mod beatwise;
mod bundle;
mod dataset;
mod features;
mod labels;
mod media;
mod parsers;
