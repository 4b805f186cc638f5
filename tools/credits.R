# Credits the vendored crates in a copy of the package. tools/release runs it with the output of
# `cargo metadata` and the copy's folder.
arguments <- commandArgs(trailingOnly = TRUE)
crates <- Filter(function(crate) !is.null(crate$source), jsonlite::read_json(arguments[1])$packages)

credit <- function(crate) {
  authors <- sub(" *<.*>", "", unlist(crate$authors))
  if (length(authors) == 0) {
    authors <- paste("the authors of", crate$name)
  }
  paste0(crate$name, " ", crate$version, " (", crate$license, "): ", toString(authors))
}
heading <- c(
  "coppice is by the coppice maintainers. It includes the Rust crates below, whose licences are in",
  "src/rust/vendor.tar.xz.", ""
)
writeLines(c(heading, vapply(crates, credit, "")), file.path(arguments[2], "inst", "AUTHORS"))
cat(
  "Copyright: The authors of the included Rust crates are in inst/AUTHORS.\n",
  file = file.path(arguments[2], "DESCRIPTION"), append = TRUE
)
