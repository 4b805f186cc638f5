skip_if_not_installed("readr")
times_of <- function(header, cells, ...) {
  lines <- c(paste0("x;y;", header), paste(seq_along(cells), 1, cells, sep = ";"))
  file <- tempfile()
  writeLines(lines, file)
  marks(read_pattern(file, window = square(9), ...))
}
instants <- as.POSIXct(c("2020-03-25 17:42", "2020-11-07 08:05"), "UTC")

test_that("a time that is spread over columns is one instant", {
  expect_equal(times_of("Date;Time", c("2020-03-25;17:42", "2020-11-07;08:05")), instants)
  us <- c("5:42 PM;3/25/2020 12:00:00 AM", "8:05 am;11/7/2020 12:00:00 AM")
  expect_equal(times_of("acq_time;acq_date", us, time = "acq_date"), instants)
  parts <- c("25;3;2020;17;42", "7;11;2020;8;5")
  expect_equal(times_of("day;month;year;hour;minute", parts), instants)
  expect_identical(
    times_of("day;month;year;h;m", parts, time = c("year", "month", "day")), as.Date(instants)
  )
  military <- c("2020-03-25;1742", "2020-11-07;805")
  expect_warning(times_of("Date;Time", military), "name both in `time`")
  expect_equal(times_of("Date;Time", military, time = c("Date", "Time")), instants)
  joined <- function(clocks) {
    times_of("Date;Time", paste0(as.Date(instants), ";", clocks), time = 3:4)
  }
  for (clocks in list(c("17.42", "8.05"), c("17h42", "08h05"), c("174200", "80500"))) {
    expect_equal(joined(clocks), instants)
  }
  expect_equal(joined(c("17", "8")), instants - c(42, 5) * 60)
  table <- data.frame(x = 1:2, y = 1, date = as.Date(instants), time = c("17:42", "08:05"))
  expect_equal(marks(as_pattern(table, square(9))), instants)
  skip_if_not_installed("openxlsx")
  book <- tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(table, book)
  expect_equal(marks(read_pattern(book, window = square(9))), instants)
})

test_that("a month is read as a month", {
  months <- as.Date(c("2021-05-01", "2021-12-01"))
  forms <- list(c("2021-05", "2021-12"), c("May 2021", "December 2021"), c("5/2021", "12/2021"))
  for (cells in forms) {
    expect_identical(times_of("Month", cells, time = "month"), months)
  }
  expect_identical(times_of("Month", c("2021-05", "2021-12")), months)
  expect_identical(times_of("year;month", c("2021;5", "2021;12"), time = 4:3), months)
  expect_null(times_of("month", c("5", "12")))
})

test_that("a bad date or zone is refused with its true cause", {
  refused <- function(cells, cause) expect_refusal(times_of("date", cells, time = "date"), cause)
  refused(c("2021-01-30", "2021-02-30"), "\"2021-02-30\" in row 3 is a day that does not exist")
  refused(c("30/01/2021", "31/04/2021"), "does not exist")
  refused(c("2021-01-30 25:10", "2021-02-03 10:00"), "time of day")
  refused(c("2021-01-30", "spring 2021"), "not a date like the others\\.")
  zoned <- c("2020-03-25 13:42 EDT", "2020-11-07 03:05 EST")
  refused(zoned, "ends in \"EDT\".*`tz`")
  local <- `attr<-`(instants, "tzone", "America/New_York")
  expect_equal(times_of("date", zoned, tz = "America/New_York"), local)
  expect_equal(times_of("date", substr(zoned, 1, 16), tz = "America/New_York"), local)
  expect_equal(times_of("date", c("2020-03-25 17:42 UTC", "2020-11-07T03:05-0500")), instants)
})

test_that("a long file's instants are those of a short one", {
  set.seed(1)
  times <- as.POSIXct("2020-01-01", "UTC") + sample(3e7, 300)
  for (form in c("%Y-%m-%dT%H:%M:%S.000Z", "%F %T", "%d/%m/%Y %T")) {
    lines <- c("x,y,time", paste(runif(300), runif(300), format(times, form), sep = ","))
    expect_equal(marks(read_pattern(saved_as(lines), window = square(1))), times)
  }
})

test_that("a period of dates is in the events' zone", {
  set.seed(1)
  for (zone in c("America/Los_Angeles", "Asia/Tokyo")) {
    times <- as.POSIXct("2021-06-01", zone) + c(600, runif(40, 0, 864000), 863400)
    events <- setmarks(runifpoint(42), times)
    test <- function(period) {
      set.seed(1)
      space_time_test(events, period = period, nsim = 19)$statistic
    }
    expect_equal(
      test(as.Date(c("2021-06-01", "2021-06-10"))),
      test(as.POSIXct(c("2021-06-01", "2021-06-11"), zone))
    )
  }
})
