# Prints the authors and licence of each crate in a folder made by `cargo vendor`.
describe <- function(crate) {
  manifest <- paste(readLines(file.path(crate, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  field <- function(name) {
    pattern <- sprintf("\n%s = (\"[^\n]*\"|\\[[^]]*\\])", name)
    value <- regmatches(manifest, regexpr(pattern, manifest, perl = TRUE))
    gsub("\"| *<[^>]*>", "", unlist(regmatches(value, gregexpr("\"[^\"]*\"", value))))
  }
  stopifnot(length(field("license")) == 1)
  authors <- if (length(field("authors")) > 0) toString(field("authors")) else "its contributors"
  sprintf("%s %s\n  By %s\n  %s\n", field("name"), field("version"), authors, field("license"))
}

cat(
  "The archive src/rust/vendor.tar.xz holds these Rust crates, as they were published.\n",
  vapply(dir(commandArgs(TRUE), full.names = TRUE), describe, character(1)),
  sep = "\n"
)
