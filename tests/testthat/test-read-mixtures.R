# Tables whose columns or rows could be taken for what they are not.
skip_if_not_installed("readr")
three <- data.frame(x = c(10, 30, 70), y = c(20, 50, 10))
read_square <- function(lines, ...) read_pattern(saved_as(lines), window = c(0, 100, 0, 100), ...)
# In a row, X and Y stand for the coordinates, and N for the row's number.
filled <- function(row) {
  vapply(1:3, function(n) gsub("Y", three$y[n], gsub("X", three$x[n], gsub("N", n, row))), "")
}

test_that("another axis, an uncertainty or a local place is never taken for a coordinate", {
  fields <- function(...) {
    each <- paste0("<field identifier=\"Position-", c(...), "\" unit=\"nanometer\" />")
    paste0("# <localizations>", paste(each, collapse = ""), "</localizations>")
  }
  exports <- list(
    c(fields("0-0", "0-0-uncertainty", "1-0", "1-0-uncertainty"), filled("X 3.5 Y 3.5")),
    c(fields("2-0", "1-0", "0-0"), filled("N Y X")),
    c("index,axis-0,axis-1", filled("N,Y,X")), c("index,axis-0,axis-1,axis-2", filled("N,4,Y,X")),
    c("axis-0,axis-1,axis-2,axis-3", filled("0,N,Y,X")),
    c("label,centroid-0,centroid-1,centroid-2", filled("N,4,Y,X")),
    c("Centroid_1,Centroid_2,Centroid_3", filled("X,Y,N")),
    c("global_x,global_y,global_z,x,y,fov", filled("X,Y,0,92,85,N")),
    c("fov,x_local_px,y_local_px,x_global_px,y_global_px", filled("N,1,2,X,Y")),
    c("CenterX_local_px,CenterY_local_px,CenterX_global_px,CenterY_global_px", filled("1,2,X,Y")),
    c("NAME,X,Y,kind", "TYPE,numeric,numeric,group", filled("cN,X,Y,a")),
    c("XMin,XMax,YMin,YMax", "8,12,17,23", "30,30,46,54", "65,75,0,20"),
    c("min_x,min_y,max_x,max_y", "8,17,12,23", "30,46,30,54", "65,0,75,20")
  )
  for (lines in exports) {
    expect_equal(coords(without_messages(read_square(lines))), three, label = lines[1])
  }
  boxes <- c("left,top,right,bottom", "8,17,12,23", "30,46,30,54", "65,0,75,20")
  expect_equal(coords(read_square(boxes, c("left", "right"), c("top", "bottom"))), three)
})

test_that("images on top of each other bring a warning that names their column", {
  set.seed(1)
  places <- round(runif(160, 0, 100))
  rows <- paste(rep(1:2, each = 40), places[1:80], places[81:160], sep = ",")
  for (name in c("Sample Name", "fov", "ROI", "sample_id", "FRAME", "Metadata_Well", "patient")) {
    lines <- c(paste0(name, ",x,y"), rows)
    expect_warning(read_square(lines), paste0("`by = \"", name, "\"`"))
    expect_length(expect_silent(read_square(lines, by = name)), 2)
  }
  table <- read.csv(saved_as(c("fov,x,y", rows)))
  expect_warning(as_pattern(table, square(100)), class = "coppice_warning_overlay")
  expect_silent(read_square(c("fov,x,y", rows), subset = fov == 2))
  expect_silent(read_square(c("frame,x [nm],y [nm]", rows)))
  expect_silent(read_square(c("fov,x,y", paste0(1 + (places[1:80] > 50), sub("^.", "", rows)))))
})

test_that("a footer makes no pattern of its own", {
  rows <- c("image,x,y", "a,10,20", "a,30,50", "b,70,10", "b,50,80")
  footers <- list(
    "Mean,40,40", "Grand Total,160,160", "Median,40,35", c("Mean,40,40", "SD,25,31"),
    c(",,", "Exported by the lab,,"), "Note: checked,,"
  )
  for (footer in footers) {
    patterns <- listening(read_square(c(rows, footer), by = "image"))
    expect_identical(vapply(patterns, npoints, 0L), c(a = 2L, b = 2L), label = footer[1])
  }
  cells <- c("image,cell,x,y", "a,1,10,20", "a,2,30,50", "a,Mean,20,35", "b,1,7,1", "b,Mean,7,1")
  patterns <- listening(read_square(cells, by = "image"))
  expect_identical(vapply(patterns, npoints, 0L), c(a = 2L, b = 1L))
  sizes <- c("id,size,x,y", "1,average,10,20", "2,large,30,50", "3,average,70,10")
  expect_equal(coords(expect_silent(read_square(sizes))), three)
})

test_that("a census names its dead stems, and rows can be chosen", {
  census <- c(
    "treeID,sp,gx,gy,dbh,status,date", "1,oak,10,20,120,A,18500", "2,oak,30,50,NA,D,18501",
    "3,ash,70,10,45,A,18501", "4,ash,55,80,NA,P,18502"
  )
  expect_match(attr(listening(read_square(census)), "heard"), "`subset = status == \"A\"`")
  living <- listening(read_square(census, subset = status == "A"))
  expect_identical(living$x, c(10, 70))
  expect_identical(marks(living), as.Date(c("2010-08-26", "2010-08-27")))
  expect_no_match(attr(living, "heard"), "status|numbers")
  least <- 100
  chosen <- function(...) read_square(census, time = FALSE, ...)
  expect_identical(levels(marks(chosen(subset = dbh > least & STATUS == "A", marks = "sp"))), "oak")
  expect_identical(chosen(subset = treeID >= 3 & status != "D")$x, c(70, 55))
  expect_refusal(chosen(subset = status == "alive"), "chooses no row")
  expect_refusal(chosen(subset = statu == "A"), "Did you mean \"status\"")
  expect_refusal(chosen(subset = "status == 'A'"), "TRUE or FALSE for each row")
  dated <- c("x,y,seen", paste0(filled("X,Y,"), c("25/12/2019", "02/01/2020", "13/02/2020")))
  expect_identical(read_square(dated, subset = seen >= "2020-01-01")$x, c(30, 70))
  expect_refusal(read_square(dated, subset = seen >= "01/02/2020"), "ambiguous")
  timed <- c("x,y,t", paste0(filled("X,Y,"), c("2021-05-31 21:00", "2021-06-01 01:00", "NA")))
  for (tz in c("America/Chicago", "Asia/Tokyo")) {
    expect_identical(read_square(timed, subset = t >= "2021-06-01", tz = tz)$x, 30)
    expect_identical(read_square(timed, subset = t < as.Date("2021-06-01"), tz = tz)$x, 10)
  }
  slip <- c("x,y,dbh", paste0(filled("X,Y,"), c("5", "20", "<1")))
  expect_refusal(listening(read_square(slip, subset = dbh >= 10)), "no number")
})

test_that("a choice of rows may empty a pattern, and drops one only by its design", {
  cells <- data.frame(
    image = rep(1:3, each = 2), arm = rep(c("t", "t", "c"), each = 2), x = 1:6, y = 1,
    type = c("a", "b", "a", "a", "b", "a")
  )
  counts <- function(...) vapply(as_pattern(cells, square(9), by = "image", ...), npoints, 0L)
  expect_identical(counts(subset = type == "b"), c(`1` = 1L, `2` = 0L, `3` = 1L))
  expect_identical(counts(subset = type == "b" & arm == "t"), c(`1` = 1L, `2` = 0L))
  design <- attr(as_pattern(cells, square(9), by = "image", subset = type == "b"), "design")
  expect_identical(as.character(design$arm), c("t", "t", "c"))
})

test_that("labels that differ only in their case are named", {
  cells <- data.frame(image = c("a", "a", "b"), arm = c("Control", "control", "treated"), three)
  expect_warning(as_pattern(cells, square(99), by = "image"), "\"Control\" and \"control\"")
  expect_warning(as_pattern(cells, square(99), by = "arm"), class = "coppice_warning_labels")
})

test_that("placeholders are left out by name, and do not stretch the window", {
  set.seed(1)
  rows <- paste(round(4e5 + runif(40, 0, 1000), 1), round(5e6 + runif(40, 0, 1000), 1), sep = ",")
  clean <- listening(read_pattern(saved_as(c("x,y", rows))))
  for (code in c("0,0", "-9999,-9999", "0,5000100", "9999999,9999999")) {
    X <- listening(read_pattern(saved_as(c("x,y", rows, code, code))))
    expect_match(attr(X, "heard"), "Rows 42 and 43")
    expect_equal(Window(X), Window(clean))
  }
  slip <- listening(read_pattern(saved_as(c("x,y", rows, "400100,500010"))))
  expect_match(attr(slip, "heard"), "Row 42.*far from the other points")
  corner <- listening(read_pattern(saved_as(c("x,y", "0,0", filled("X,Y"), "99,40"))))
  expect_identical(corner$n, 5L)
})

test_that("percentages are numbers, and an archive holds one table", {
  scores <- c("x,y,score", paste0(filled("X,Y,"), c("91.5 %", "12.25%", "50 %")))
  expect_identical(marks(read_square(scores, marks = "score")), c(91.5, 12.25, 50))
  skip_if_not_installed("zip")
  files <- c(saved_as(c("x,y", filled("X,Y"))), saved_as("notes"))
  archive <- tempfile(fileext = ".zip")
  zip::zipr(archive, files[1])
  expect_equal(coords(read_pattern(archive, window = square(100))), three)
  zip::zipr(archive, files)
  expect_refusal(read_pattern(archive), basename(files[2]))
})

test_that("compressed files in several pieces are read to their end", {
  for (open in list(gzfile, bzfile, xzfile)) {
    file <- tempfile()
    for (lines in list(c("x,y", "10,20"), c("30,50", "70,10"))) {
      connection <- open(file, "ab")
      writeLines(lines, connection)
      close(connection)
    }
    expect_equal(coords(read_pattern(file, window = square(100))), three)
  }
})

test_that("an image's points can be turned the right way up", {
  lines <- c("x,y", filled("X,Y"))
  expect_identical(read_square(lines, flip = TRUE)$y, c(80, 50, 90))
  expect_identical(listening(read_pattern(saved_as(lines), flip = TRUE))$y, -three$y)
  wedge <- owin(poly = list(x = c(0, 100, 100, 0), y = c(0, 0, 20, 100)))
  X <- as_pattern(three, wedge, flip = TRUE)
  expect_true(all(inside.owin(X$x, X$y, Window(X))) && !inside.owin(90, 10, Window(X)))
})
