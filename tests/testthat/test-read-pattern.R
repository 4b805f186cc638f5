skip_if_not_installed("readr")
stems <- data.frame(x = c(1002.5, 1710.125, 1004, 1999.75), y = c(-8.25, 3.5, 0.125, 9))
plot_limits <- c(1000, 2000, -10, 10)
clean <- ppp(stems$x, stems$y, c(1000, 2000), c(-10, 10))
rows <- function(separator = ",", x = stems$x, y = stems$y, ...) paste(x, y, ..., sep = separator)
comma <- function(values) chartr(".", ",", values)

read_lines <- function(lines, ...) read_pattern(saved_as(lines), window = plot_limits, ...)

test_that("a table gives the same pattern however it was saved", {
  named <- c("x,y,Esp\u00e8ce", rows(",", stems$x, stems$y, "ch\u00eane"))
  files <- list(
    plain = saved_as(c("x,y", rows())), windows = saved_as(named, end = "\r\n"),
    mac = saved_as(named, end = "\r"),
    bom = saved_as(c("\ufeffx,y", rows())),
    utf16 = saved_as(c("\ufeffx\ty", rows("\t")), "UTF-16LE"),
    utf16_bare = saved_as(named, "UTF-16BE"), legacy = saved_as(named, "CP1252"),
    european = saved_as(c("X;Y", rows(";", comma(stems$x), comma(stems$y)))),
    grouped = saved_as(
      c("x;y", rows(";", c("1.002,5", "1.710,125", "1 004", "1'999,75"), comma(stems$y)))
    ),
    quoted = saved_as(
      c("\"x\",\"y\"", rows(",", dQuote(comma(stems$x), FALSE), dQuote(comma(stems$y), FALSE)))
    ),
    title = saved_as(
      c("Plot 7, census of 2020, x and y in m", "", "Easting (UTM), NORTHING [UTM]", rows(", "))
    ),
    hint = saved_as(c("sep=;", "gx;gy", rows(";"))),
    empty_rows = saved_as(
      c(",,", "x,y,", ",,", rows()[1:2], "", "x,y", rows()[3:4], "# checked", "")
    ),
    spaces = saved_as(
      c("  x     y  name", paste(" ", rows("   ", stems$x, stems$y, "\"red oak\"")))
    ),
    row_names = saved_as(capture.output(write.table(stems))),
    bare = saved_as(rows(" ")), bare_european = saved_as(rows(";", comma(stems$x), comma(stems$y))),
    swapped = saved_as(
      c("note,y,x", rows(",", c("12\" stem", "\"a, b\"", "\"two\nlines\"", ""), stems$y, stems$x))
    ),
    minus = saved_as(c("x|y", rows("|", sprintf("%.6e", stems$x), sub("-", "\u2212", stems$y))))
  )
  for (name in names(files)) {
    expect_silent(X <- read_pattern(files[[name]], window = plot_limits))
    expect_equal(X, clean, label = name)
  }
  expect_identical(
    levels(marks(read_pattern(files$legacy, window = plot_limits, marks = "esp\u00e8ce"))),
    "ch\u00eane"
  )
  expect_equal(read_pattern(files$quoted, window = plot_limits, decimal = ","), clean)
  expect_equal(read_lines(c("a,b,c", rows(",", 1:4, stems$x, stems$y)), x = "B", y = "c"), clean)
  expect_equal(read_lines(rows(",", 1:4, stems$x, stems$y), x = 2, y = 3), clean)
})

test_that("workbooks are read, whatever is above the table and on other sheets", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  days <- as.Date("2020-03-04") + 0:3
  book <- openxlsx::createWorkbook()
  for (sheet in c("Empty", "Notes", "Stems")) openxlsx::addWorksheet(book, sheet)
  openxlsx::writeData(book, "Notes", "Surveyed in spring")
  openxlsx::writeData(book, "Stems", "Plot 7")
  openxlsx::writeData(
    book, "Stems", data.frame(X = stems$x, Y = as.character(stems$y), Date = days), 2, 3
  )
  file <- tempfile(fileext = ".xls")
  openxlsx::saveWorkbook(book, file)
  expect_equal(read_pattern(file, window = plot_limits), setmarks(clean, days))
  openxlsx::writeData(book, "Empty", stems[1:3, ])
  openxlsx::saveWorkbook(book, file, overwrite = TRUE)
  expect_refusal(read_pattern(file), "Choose one with `sheet`")
  expect_identical(read_pattern(file, window = plot_limits, sheet = "Empty")$n, 3L)
})

test_that("dates are read in the usual forms, and never guessed", {
  days <- as.Date(c("2020-03-04", "2020-12-25", "2021-01-02", "2019-07-07"))
  dated <- function(text, ...) {
    marks(read_lines(c("x;y;Date", rows(";", stems$x, stems$y, text)), ...))
  }
  for (form in c("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%Y/%m/%d 00:00")) {
    expect_identical(dated(format(days, form)), days)
  }
  expect_identical(dated(c("4 Mar 2020", "25-Dec-2020", "January 2, 2021", "7/7/2019")), days)
  expect_equal(dated(paste0(days, "T14:30:00+02:00")), as.POSIXct(paste(days, "12:30"), "UTC"))
  expect_warning(
    expect_identical(dated(c("43905,5", "1", "2", "3")), c(43905.5, 1:3)), "numbers, not dates"
  )
  unclear <- c("03/04/2020", "01/02/2020", "05/05/2020", "06/07/2020")
  expect_refusal(dated(unclear, time = "date"), "\"03/04/2020\" in row 2 is ambiguous")
  expect_warning(expect_null(dated(unclear)), class = "coppice_warning_times")
  expect_identical(dated(unclear, date_format = "%m/%d/%Y")[1], days[1])
  expect_refusal(dated(format(days, "%d/%m/%y"), time = "date"), "four digits")
})

test_that("a file that could mean two things is refused with the cause", {
  unclear <- c("x\ty", "1,250\t2", "1,500\t3", "1,750\t1")
  expect_refusal(read_lines(unclear), "\"1,250\" in row 2 is ambiguous")
  expect_identical(read_lines(unclear, decimal = ".")$x, c(1250, 1500, 1750))
  expect_refusal(
    read_lines(c("x,y", rows(",", comma(stems$x), comma(stems$y)))), "Row 2 has 4 values"
  )
  expect_refusal(read_lines(c("dbh x y", "3 1200 1", "1300 2")), "Row 3 has 2 values")
  expect_refusal(read_lines(c("x,y", "1200,1", "13OO,2")), "\"13OO\" in row 3 is not a number")
  expect_refusal(read_lines(c("x;y", "1200.5;1", "1300,5;2")), "not a number like the others")
  expect_refusal(read_lines(c("x,y,note", "1200,1,\"open", "1300,2,b")), "never closed")
  expect_refusal(read_lines(c("a,b,c", "1,2,3")), "first row has \"a\", \"b\" and \"c\"")
  expect_refusal(read_lines(c("x,y", rows()), x = "xx", y = "y"), "Did you mean \"x\"")
  expect_refusal(read_lines(c("id,lat,lon", "1,9.15,-79.85")), "longitude and latitude")
  expect_refusal(read_lines("x,y"), "no rows")
  expect_refusal(read_lines(""), "empty")
  expect_refusal(read_pattern("x,y\n1,2%s"), "no file")
  expect_refusal(read_pattern(test_path("saved", "format-1.rds")), "not text")
})

test_that("rows that are no points are counted", {
  lines <- c(
    "tag,x,y", rows(",", 1:4, stems$x, stems$y), "5,NA,1", "6,,", "7,5000,1", "Total,1500,4"
  )
  expect_warning(
    X <- read_lines(lines), "3 rows with a missing coordinate and 1 row with a place outside"
  )
  expect_equal(X, clean)
})

test_that("compressed files read as plain ones, unless they are cut short or too large", {
  set.seed(1)
  table <- data.frame(x = runif(5000, 0, 900), y = runif(5000, 0, 900))
  for (open in list(gzfile, bzfile, xzfile)) {
    file <- tempfile()
    write.csv(table, open(file), row.names = FALSE)
    expect_equal(coords(read_pattern(file, window = square(900))), table)
    with_options(list(coppice.max_points = 1200), expect_refusal(read_pattern(file), "of text"))
    writeBin(readBin(file, "raw", file.size(file) - 500), file)
    expect_refusal(read_pattern(file), "cut short")
  }
})
