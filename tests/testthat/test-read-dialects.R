skip_if_not_installed("readr")

pick <- function(...) list(...)[[sample.int(...length(), 1)]]

random_census <- function(n) {
  data.frame(
    x = round(runif(n, 0, 2000), 2), y = round(runif(n, -50, 50), 2),
    species = factor(sample(c("ch\u00eane", "red oak", "a;b,c", "12\" fir"), n, TRUE)),
    dbh = replace(round(rexp(n, 0.1), 1) + 0.05, 2, NA),
    date = as.Date("2020-01-25") + c(0, sample(400, n - 1, TRUE))
  )
}

random_lines <- function(table) {
  separator <- pick(",", ";", "\t", "|", " ")
  decimal <- if (separator == ",") "." else pick(".", ",")
  quoted <- function(text) paste0("\"", gsub("\"", "\"\"", text), "\"")
  missing <- if (separator == " ") "NA" else pick("NA", "")
  number <- function(x) replace(chartr(".", decimal, sprintf("%.2f", x)), is.na(x), missing)
  columns <- list(
    number(table$x), number(table$y), quoted(table$species), number(table$dbh),
    format(table$date, pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d"))
  )
  pair <- pick(c("x", "y"), c("Easting", "Northing"), c("x_centroid", "y_centroid"), c("gx", "gy"))
  order <- sample(5)
  names <- pick(identity, toupper, tolower)(c(pair, "Species", "DBH", "Date"))[order]
  header <- paste0(pick("", "", "# "), paste(pick(identity, quoted)(names), collapse = separator))
  rows <- do.call(paste, c(columns[order], sep = separator))
  rows <- append(rows, pick(NULL, NULL, "", "# checked", strrep(separator, 4)), length(rows) %/% 2)
  c(
    pick(NULL, "Census of plot 7", c("x and y of each stem, 2020", ""), "# 3 surveyors, 2 days"),
    header, rows, pick(NULL, "", c("", "Exported by: the database"))
  )
}

compress_at_random <- function(file) {
  bytes <- readBin(file, "raw", file.size(file))
  connection <- pick(base::file, base::file, gzfile, bzfile)(file, "wb")
  writeBin(bytes, connection)
  close(connection)
  file
}

test_that("a pattern written in a random dialect reads back the same", {
  set.seed(1)
  # In a long file, varied columns are read straight into numbers.
  for (n in c(sample(5:40, 30, TRUE), rep(1100, 6))) {
    table <- random_census(n)
    lines <- random_lines(table)
    file <- saved_as(lines, pick("UTF-8", "UTF-8", "CP1252", "UTF-16LE"), pick("\n", "\r\n"))
    X <- read_pattern(
      compress_at_random(file), window = c(0, 2000, -50, 50), marks = c("species", "dbh"),
      time = "date"
    )
    expect_equal(unname(as.data.frame(X)), unname(table), label = toString(lines[1:4]))
  }
})

test_that("an odd row deep in a large file is treated as it is in a small one", {
  set.seed(2)
  rows <- paste(paste0("t", 1:1200), round(runif(1200), 3), round(runif(1200), 3), 1:3, sep = ",")
  outcome <- function(row, count) {
    file <- saved_as(c("tag,x,y,image", append(rows[seq_len(count)], row, count - 6)))
    tryCatch(
      sum(vapply(read_pattern(file, window = square(1), by = "image"), npoints, 0)) - count,
      condition = function(heard) gsub("\\d+", "", conditionMessage(heard))
    )
  }
  irregular <- list(
    "", "t0,NA,0.5,1", "Total,0.5,0.5,1", "# t0,0.5,0.5,1", ",,,", "t0,0,5,0.5,1", "t0,0.5",
    "t0,O.5,0.5,1", "\"t0,0.5,0.5,1", c("\"t0,0.5,0.5,1", "t1\",0.5,0.5,1"), "tag,x,y,image",
    "\"t\" 0,0.5,0.5,1", "t0,0.5,0.5,1,,,,,,,", c("\"two", "lines\",0.5,0.5,1"), "#7,0.5,0.5,1"
  )
  small <- lapply(irregular, outcome, 12)
  expect_identical(lapply(irregular, outcome, 1200), small)
  expect_identical(unlist(small[c(1, 5, 11:15)]), c(0, 0, 0, 1, 1, 1, 1))
  expect_true(all(vapply(small[-c(1, 5, 11:15)], is.character, NA)))
})
