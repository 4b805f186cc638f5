# Reading a million rows, beside readr's own reader of the same file. Takes about a minute.
source("inst/bench/helpers.R")
options(coppice.threads = 2, readr.num_threads = 2)
set.seed(1)
count <- 1e6
# The trees of Lansing Woods, repeated over a grid of plots.
rows <- rep_len(seq_len(lansing$n), count)
tile <- (seq_len(count) - 1) %/% lansing$n
stems <- data.frame(
  tag = seq_len(count), species = marks(lansing)[rows],
  x = round(100 * (lansing$x[rows] + tile %% 22), 2),
  y = round(100 * (lansing$y[rows] + tile %/% 22), 2),
  dbh = round(rexp(count, 0.1), 1), date = as.Date("2020-01-01") + sample(400, count, TRUE)
)
census <- names(stems)
stems$time <- as.POSIXct("2020-01-01", "UTC") + sample(3e7, count)
cases <- list(
  "two columns" = list(c("x", "y"), ".csv"),
  "a census, with its dates" = list(census, ".csv"),
  "the same, with two more marks" = list(census, ".csv", c("species", "dbh"), "date"),
  "instants instead of dates" = list(c("x", "y", "dbh", "time"), ".csv", "dbh", "time"),
  "the census with marks, compressed by gzip" = list(census, ".csv.gz", c("species", "dbh"), "date")
)
print_header("a million rows", "`read_pattern()` (s)", "`readr::read_csv()` (s)", "ratio of times")
for (name in names(cases)) {
  case <- c(cases[[name]], list(NULL, NULL))
  file <- tempfile(fileext = case[[2]])
  readr::write_csv(stems[case[[1]]], file, progress = FALSE)
  ours <- function() read_pattern(file, window = square(2200), marks = case[[3]], time = case[[4]])
  stopifnot(ours()$n == count)
  theirs <- function() readr::read_csv(file, show_col_types = FALSE, progress = FALSE)
  times <- c(seconds(ours, 5), seconds(theirs, 5))
  print_row(name, times, times[1] / times[2])
}
