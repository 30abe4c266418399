mod dataset;
mod features;
mod labels;
mod parsers;
