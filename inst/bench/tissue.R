# Every pair of types in an imaging study, on two threads. COPPICE_EARLIER may name a library with
# 0.3.0, whose test of one pair is then timed too. spicyR is timed if it is installed.
source("inst/bench/helpers.R")
source("inst/bench/public-data.R")
options(coppice.threads = 2)
table <- public_table("damond-diabetes")
images <- suppressMessages(as_pattern(table, marks = "type", by = "image"))
all_pairs <- function() group_test(images, "stage", "donor", pairs = "all")
memory <- extra_memory(all_pairs)
ours <- seconds(all_pairs, 3)

print_header("Damond's 120 images", "seconds", "peak memory (MB)", "times all 136 pairs")
print_row("all 136 pairs", ours, round(memory), 1)
if (nzchar(Sys.getenv("COPPICE_EARLIER"))) {
  file <- tempfile(fileext = ".csv")
  utils::write.csv(table, file, row.names = FALSE)
  earlier <- function() {
    library(coppice, lib.loc = Sys.getenv("COPPICE_EARLIER"))
    options(coppice.threads = 2, coppice.progress = FALSE)
    images <- read_pattern(commandArgs(TRUE), marks = "type", by = "image")
    test <- function() group_test(images, "stage", "donor", i = "macrophage", j = "ductal")
    cat(median(replicate(3, system.time(test())[["elapsed"]])))
  }
  script <- tempfile()
  writeLines(deparse(body(earlier)), script)
  one <- as.numeric(system2(file.path(R.home("bin"), "Rscript"), c(script, file), TRUE, FALSE))
  print_row("one pair in 0.3.0", one, "", one / ours)
}
if (nzchar(system.file(package = "spicyR"))) {
  spicy <- getExportedValue("spicyR", "spicy")
  theirs <- seconds(
    function() spicy(table, "stage", "donor", imageID = "image", cellType = "type"), 1
  )
  print_row("all pairs in spicyR", theirs, "", theirs / ours)
}

# Each donor's images are copied under new names.
print_header("images", "subjects", "all pairs (s)", "peak memory (MB)")
for (copies in c(1, 3, 9)) {
  rows <- rep(seq_along(images), copies)
  design <- attr(images, "design")[rows, ]
  subject <- paste(design$donor, rep(seq_len(copies), each = length(images)))
  many <- unname(unclass(images)[rows])
  test <- function() group_test(many, design$stage, subject, pairs = "all")
  memory <- extra_memory(test)
  print_row(format(length(rows)), format(12 * copies), seconds(test, 1), round(memory))
}
