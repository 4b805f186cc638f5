skip_if_not_installed("sf")
corners <- cbind(5e5 + c(0, 100, 100, 0, 0), 5e6 + c(0, 0, 100, 60, 0))
outline <- sf::st_sf(geometry = sf::st_sfc(sf::st_polygon(list(corners)), crs = 32633))
stems <- data.frame(
  x = 5e5 + c(12.5, 33.1, 71), y = 5e6 + c(40.2, 8.5, 66), sp = c("ash", "oak", "ash"),
  dbh = 3:1 / 2
)
layer <- sf::st_as_sf(stems, coords = 1:2, crs = 32633)
written <- function(shapes, extension, file = tempfile(fileext = extension), ...) {
  sf::st_write(shapes, file, quiet = TRUE, ...)
  file
}

test_that("GIS files give points and windows", {
  expected <- as_pattern(layer, outline, marks = c("sp", "dbh"))
  for (extension in c(".shp", ".gpkg", ".geojson")) {
    files <- lapply(list(layer, outline), written, extension)
    X <- read_pattern(files[[1]], window = files[[2]], marks = c("sp", "dbh"))
    expect_equal(as.data.frame(X), as.data.frame(expected))
    expect_equal(list(area(X), unitname(X)), list(8000, unitname(expected)))
  }
  expect_equal(area(as_pattern(stems, files[[2]])), 8000)
  in_degrees <- written(sf::st_transform(outline, 4326), ".geojson")
  expect_equal(area(read_pattern(files[[1]], window = in_degrees)), 8000, tolerance = 1e-3)
  parts <- read_pattern(files[[1]], window = files[[2]], by = "sp")
  expect_identical(vapply(parts, npoints, 0L), c(ash = 2L, oak = 1L))
})

test_that("a file with several layers, or the wrong ones, says so", {
  file <- written(outline, ".gpkg", layer = "plot")
  expect_refusal(read_pattern(file), "has no points")
  written(layer, file = file, layer = "live")
  expect_identical(read_pattern(file, window = file)$n, 3L)
  written(layer[1:2, ], file = file, layer = "dead")
  expect_refusal(read_pattern(file, window = file), "\"live\" and \"dead\" all have points")
  expect_identical(read_pattern(file, window = file, layer = "dead")$n, 2L)
  in_degrees <- written(sf::st_transform(layer, 4326), ".geojson")
  expect_message(read_pattern(in_degrees, window = outline), "from longitude")
  shapefile <- written(layer, ".shp")
  unlink(sub("shp$", "shx", shapefile))
  expect_refusal(read_pattern(shapefile), ".shx and .dbf together")
  expect_refusal(as_pattern(stems, saved_as("0,1")), "must be a shapefile")
})

test_that("GeoJSON in pixels is not taken for degrees", {
  file <- saved_as("{\"type\": \"MultiPoint\", \"coordinates\": [[10, 500], [900, 20]]}")
  expect_identical(read_pattern(file, window = c(0, 1000, 0, 1000))$y, c(500, 20))
})
