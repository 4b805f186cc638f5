skip_if_not_installed("readr")
census <- c(
  "tag;spcode;DBH_mm;height;date;plot;x;y", "1;aaaa;116;1,5;10/21/2020;2;12,5;40",
  "2;bbbb;9;n/a;10/22/2020;10;33;8", "3;aaaa;250;2,25;10/23/2020;2;71;66",
  "4;NA;9;3;11/02/2020;10;5;91", "5;;NA;;11/03/2020;2;48;52"
)
read_marked <- function(marks, lines = census, ...) {
  file <- tempfile()
  writeLines(lines, file, useBytes = TRUE)
  read_pattern(file, window = c(0, 100, 0, 100), marks = marks, ...)
}

test_that("marks keep their types", {
  X <- read_marked(c("spcode", "DBH_mm", "height", "plot"), time = "date")
  expect_identical(marks(X), data.frame(
    spcode = factor(c("aaaa", "bbbb", "aaaa", NA, NA)), DBH_mm = c(116, 9, 250, 9, NA),
    height = c(1.5, NA, 2.25, 3, NA), plot = factor(c("2", "10", "2", "10", "2")),
    date = as.Date("2020-10-21") + c(0:2, 12:13)
  ))
  expect_identical(subset(X, DBH_mm > 100)$x, c(12.5, 71))
  expect_s3_class(marks(read_marked(c("date", "plot")))$date, "Date")
  given <- read_marked(c("plot", "DBH_mm"), mark_types = c(plot = "number", dbh_mm = "factor"))
  expect_identical(vapply(marks(given), class, ""), c(plot = "numeric", DBH_mm = "factor"))
  expect_refusal(read_marked("plot", mark_types = c(tag = "number")), "each of `marks`")
  expect_refusal(read_marked(c("spcode", "plot"), mark_types = c(spcode = "number")), "in row 2")
  slip <- sub("2,25", "dead", census)
  expect_warning(read_marked(c("height", "plot"), slip), "\"dead\" in row 4")
})

test_that("whole numbers split a pattern, whether they are amounts or codes", {
  counts <- function(parts) vapply(parts, npoints, 0L)
  expect_identical(counts(split(read_marked("plot"))), c(`10` = 2L, `2` = 3L))
  lines <- c("x,y,age,zone,q", "1,2,30,1,007", "3,4,100000,2,010", "5,6,30,1,007", "7,8,5,2,011")
  X <- read_marked("age", lines)
  expect_identical(marks(X), c(30, 1e5, 30, 5))
  expect_identical(counts(split(X)), c(`100000` = 1L, `30` = 2L, `5` = 1L))
  expect_identical(counts(split(X[-2])), c(`30` = 2L, `5` = 1L))
  expect_message(both <- read_marked(c("age", "zone", "q"), lines), "\"zone\" has few")
  expect_identical(counts(split(both, "age")), counts(split(X)))
  expect_identical(names(split(both, "q")), c("007", "010", "011"))
})

test_that("two spellings of an accent are one", {
  lines <- c("x,y,espe\u0300ce", "1,2,H\u00eatre", "3,4,He\u0302tre")
  expect_identical(levels(marks(read_marked("esp\u00e8ce", lines))), "H\u00eatre")
  expect_length(read_marked(NULL, lines, by = "esp\u00e8ce"), 1)
})

test_that("a space-time summary finds the times among several marks", {
  X <- read_marked(c("DBH_mm", "plot"), time = "date")
  estimate <- function(X) with_seed(1, without_messages(pp_summary(X, "Kst")))
  with_seed <- function(seed, code) c(set.seed(seed), list(code))
  expect_identical(estimate(X), estimate(setmarks(X, marks(X)$date)))
  expect_refusal(pp_summary(read_marked(c("height", "plot")), "Kst"), "which of the marks")
})

test_that("a name makes whole numbers codes only if it ends in a word for one", {
  type_under <- function(name) {
    lines <- c(paste0("x,y,", name), paste(1:40, 1:40, 101:140, sep = ","))
    class(marks(read_marked(name, lines)))
  }
  amounts <- c(
    "speed", "spots", "spacing", "parasites", "years", "Channel 1", "cluster_density", "amyloid",
    "idle_time", "treatment_days", "image_brightness"
  )
  codes <- c(
    "sp", "spp", "spcode", "Species", "cell_type", "TreeID", "quadrat", "ImageNumber", "plot_no",
    "Treatment", "stemTag", "id_tree"
  )
  expect_identical(Filter(function(name) type_under(name) != "numeric", amounts), character())
  expect_identical(Filter(function(name) type_under(name) != "factor", codes), character())
})
