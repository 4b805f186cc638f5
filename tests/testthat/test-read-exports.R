skip_if_not_installed("readr")
three <- ppp(c(12.5, 33.1, 71), c(40.2, 8.5, 66), c(0, 100), c(0, 100))
read_square <- function(lines, ...) read_pattern(saved_as(lines), window = c(0, 100, 0, 100), ...)
# In a row, X and Y stand for the coordinates, and N for the row's number.
filled <- function(row) {
  vapply(1:3, function(n) sub("Y", three$y[n], sub("X", three$x[n], gsub("N", n, row))), "")
}

test_that("the exports of common tools need no arguments, and keep their units", {
  field <- function(name) paste0("<field identifier=\"", name, "\" unit=\"nanometer\" />")
  exports <- list(
    imagej = list(c(" \tArea\tX\tY\tBX\tBY\tFeretX\tFeretY", filled("N\t5\tX\tY\t1\t2\t3\t4"))),
    cellprofiler = list(c(
      paste0(
        "ImageNumber,AreaShape_BoundingBoxMinimum_X,AreaShape_BoundingBoxMinimum_Y,",
        "AreaShape_Center_X,AreaShape_Center_Y,Location_Center_X,Location_Center_Y"
      ),
      filled("1,2,3,4,5,X,Y")
    )),
    qupath = list(
      c("Image\tName\tCentroid X \u00b5m\tCentroid Y \u00b5m", filled("a b\t\tX\tY")), "\u00b5m"
    ),
    xenium = list(c("\"cell_id\",\"x_centroid\",\"y_centroid\"", filled("\"a-N\",X,Y"))),
    transcripts = list(c("qv,x_location,y_location,z_location", filled("40,X,Y,N"))),
    thunderstorm = list(c("\"id,\"\"x [nm]\"\",\"\"y [nm]\"\"\"", filled("N.0,X,Y")), "nm"),
    requoted = list(paste0("\"", c("id,x,y", filled("N,X,Y")), "\"")),
    nanoimager = list(
      c("X (pix),Y (pix),X (nm),Y (nm),X precision (nm),Y precision (nm)", filled("1,2,X,Y,3,3")),
      "nm"
    ),
    smap = list(c("frame,xnm,ynm,xnmerr,ynmerr", filled("N,X,Y,1,1")), "nm"),
    rapidstorm = list(
      c(paste0("# <localizations>", field("Position-0-0"), "</localizations>"), filled("X Y 0 3")),
      "nm"
    ),
    trackmate = list(
      c(
        "LABEL,TRACK_ID,POSITION_X,POSITION_Y", "Label,Track ID,X,Y", "Label,Track ID,X,Y",
        ",,(micron),(micron)", filled("idN,0,X,Y")
      ),
      "\u00b5m"
    ),
    imaris = list(
      c("", "Position", " ====", "Position X,Position Y,Position Z,Unit,", filled("X,Y,1,um,")),
      "\u00b5m"
    ),
    skimage = list(c("label,centroid-0,centroid-1", filled("N,Y,X"))),
    matlab = list(c("Area,Centroid_1,Centroid_2", filled("N,X,Y"))),
    numpy = list(c("# made on 2020 03 04", "# y x z", filled("Y X 1e+00"))),
    numpy_commas = list(c("# id,x_mm,y_mm", filled("N X Y")), "mm"),
    remark = list(c("# x and y in a", "% 0.1 0.1", filled("X Y"), "// the end")),
    titled = list(c("Plot 7", filled("X Y"), "Surveyed in 2020")),
    forestgeo = list(c("Tag\tQX\tQY\tPX\tPY", filled("N\t1\t2\tX\tY"))),
    resaved = list(c("\"X\",\"x\",\"y\"", filled("N,X,Y"))),
    made_names = list(c("id,x..cm.,y..cm.", filled("N,X,Y")), "cm"),
    ended = list(c("id,x,y,dbh", filled("N,X,Y,7,")))
  )
  for (name in names(exports)) {
    expect_silent(X <- read_square(exports[[name]][[1]]))
    expect_equal(coords(X), coords(three), label = name)
    expect_identical(unitname(X)$singular, c(exports[[name]], "unit")[[2]], label = name)
  }
})

test_that("row names are read as read.table() reads them", {
  table <- data.frame(x = three$x, y = three$y, notes = "", row.names = c(3, 17, 20))
  tables <- list(table, table[1:2], cbind(dbh = 7:9, table), `rownames<-`(table, letters[1:3]))
  for (separator in c("\t", " ", ",", ";")) {
    for (written in tables) {
      expect_equal(read_square(capture.output(write.table(written, sep = separator))), three)
    }
  }
  expect_equal(read_square(c("x\ty\tnotes", filled("N\tX\tY\t"))), three)
  expect_refusal(read_square(c("dbh\tx\ty\tnotes", filled("N\t7\tX\tY\t"))), "row name or ends")
  expect_refusal(read_square(c("x y", filled("X Y 7"))), "Row 2 has 3 values")
})

test_that("footers and statistics are not points, but a last row with a slip is", {
  file <- tempfile()
  table <- c("Index\tPosition X [nm]\tPosition Y [nm]", filled("N\tX\tY"), "")
  footer <- c(as.raw(0), charToRaw("\r\r\nVoxelSizeX : 0.1 "), as.raw(0xb5), charToRaw("m\r\r\n"))
  writeBin(c(charToRaw(paste(table, collapse = "\r\n")), footer), file)
  expect_silent(X <- read_pattern(file, window = square(100)))
  expect_equal(coords(X), coords(three))
  writeBin(c(charToRaw("x,y\n1,2\n3"), raw(9), charToRaw(",4\n5,6\n")), file)
  expect_refusal(read_pattern(file), "not text")
  expect_equal(read_square(c("id x y", filled("N X Y"), "Size: 90 90", "Total points: 3")), three)
  summarised <- c(" ,Label,X,Y", filled("N,,X,Y"), "4,Mean,38,38", "5,SD,29,28", "6,Min,12.5,8.5")
  expect_message(expect_equal(read_square(summarised), three), "last 3 rows are statistics")
  expect_refusal(read_square(c("x,y", filled("X,Y"), "1O,2O")), "row 5 is not a number")
  expect_refusal(read_square(c("1O,2", filled("X,Y"))), "row 1 is not a number")
  expect_warning(read_square(c("id,x,y", filled("N,X,Y"), "# 4,5,6")), "1 row of numbers")
  expect_equal(read_square(c("tag,x,y", filled("#N,X,Y"))), three)
})

test_that("a plot's limits are its window, and never a point", {
  limits <- c("0 100 0 100 3", filled("X Y 1 0"))
  expect_equal(read_pattern(saved_as(limits)), three)
  expect_equal(read_pattern(saved_as(limits), 1, 2), three)
  expect_equal(read_pattern(saved_as(c("0 100 0 100", filled("X Y")))), three)
  unclear <- c("0 100 0 100", filled("X Y 1 0"))
  expect_refusal(read_square(unclear, 1, 2), "`skip = 1`")
  expect_equal(read_square(unclear, 1, 2, skip = 1), three)
  expect_identical(read_square(unclear, 1, 2, skip = 0)$n, 4L)
  ppdata <- c("3", "INVENTED", "0 100 0 100 10", "12.5 40.2 33.1 8.5", "71 66", "-EOR-")
  expect_message(expect_equal(read_pattern(saved_as(ppdata)), three), "rescale\\(X, 10\\)")
  expect_refusal(read_square(ppdata[-5]), "count of 3 points")
  expect_equal(read_square(c(rep("x y 1 2", 300), filled("X Y")), skip = 300), three)
  expect_refusal(read_square(c("a", "x,y", "1,2", "3,b"), skip = 1), "in row 4")
})

test_that("a table that could mean two things names both", {
  expect_refusal(
    read_square(c("x,y,easting,northing", filled("X,Y,1,2"))),
    "\"x\" and \"y\", or \"easting\" and \"northing\". Choose two with `x` and `y`"
  )
  for (other in c("Xc,Yc", "XM,YM")) {
    lines <- c(paste0("X,Y,", other), filled("X,Y,1,2"))
    expect_warning(expect_equal(read_square(lines), three), class = "coppice_warning_columns")
  }
  expect_refusal(read_square(c("Atlas_X,Atlas_Y,Atlas_Z", filled("X,Y,1"))), "three coordinates")
  expect_message(read_square(c("Atlas_X,Atlas_Y,sd_x,sd_y", filled("X,Y,1,1"))), "\"Atlas_X\" and")
  expect_refusal(read_square(c("quadrat,lx,ly", filled("N,X,Y"))), "within a quadrat")
  expect_refusal(read_square(c("row,col", filled("Y,X"))), "\"row\" and \"col\"")
  expect_refusal(read_square(c("x (m),y (cm)", filled("X,Y"))), "different units")
  file <- saved_as(c("ImageNumber,x [nm],y [nm]", filled("1,X,Y"), filled("2,Y,X")))
  expect_warning(read_pattern(file, window = square(100)), "`by = \"ImageNumber\"`")
  in_microns <- square(100, "micron")
  expect_warning(read_pattern(file, window = in_microns, marks = 1), "window is in micron")
})

test_that("degrees under other names bring a warning, and a plot's coordinates do not", {
  swiss <- c("X,Y", "6.11,46.21", "9.87,46.95", "8.02,47.71", "7.45,45.93")
  expect_warning(read_square(swiss), class = "coppice_warning_degrees")
  states <- data.frame(x = c(-124.2, -70.5, -95.1), y = c(48.1, 42.3, 26.5))
  expect_warning(as_pattern(states, c(-130, -60, 20, 50)), class = "coppice_warning_degrees")
  expect_silent(read_square(c("X (m),Y (m)", swiss[-1])))
  expect_silent(as_pattern(coords(redwood), Frame(unmark(redwood))))
})

test_that("rows are neither hidden nor mixed in silence", {
  dittos <- c("tag,sp,x,y", "1,oak,1,2", "2,\",3,4", "3,\",5,6", "4,ash,7,8")
  expect_refusal(read_square(dittos), "ditto")
  expect_refusal(read_square(c("id,x,y", filled("N,X,Y,7"))), "Row 2 has 4 values")
  stacked <- c(" ,Label,X,Y", filled("N,a.tif:N,X,Y"), filled("N,b.tif:N,Y,X"))
  expect_warning(read_square(stacked), "\"Label\" has 2 values")
  expect_silent(read_square(gsub(".tif:", "", stacked, fixed = TRUE)))
  objects <- c("Object type,Centroid X px,Centroid Y px", filled("Cell,X,Y"), "Annotation,50,50")
  expect_warning(read_square(objects), "1 annotation")
  twice <- c("Location_Center_X,Location_Center_Y,Location_Center_X,Location_Center_Y", "1,2,3,4")
  expect_refusal(read_square(twice), "column 3")
  odd <- c("x,y,ratio,tag", "1,2,0.5,1E5", "3,4,Infinity,0012", "5,6,2,12")
  expected <- data.frame(ratio = c(0.5, Inf, 2), tag = factor(c("1E5", "0012", "12")))
  expect_identical(marks(read_square(odd, marks = c("ratio", "tag"))), expected)
})
