//! Tests of the public API, against images that the official processor made.

mod damage;
mod fixture;
mod flash;
mod link;
mod read_all;
mod reading;
mod rules;
mod signatures;
mod slots;
mod writing;
