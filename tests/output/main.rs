//! VTU files, time series, pictures and tables.

mod common;
mod gallery;
mod pictures;
mod plots;
mod readers;
mod series;
mod tables;
mod vtu;
