# The public data sets that some benchmarks read. `vignette("figures")` credits them.

#' A table from the folder that the variable COPPICE_DATA names. Without one the benchmark ends.
#' @param name String: the file's name, without ".csv.xz".
public_table <- function(name) {
  file <- file.path(Sys.getenv("COPPICE_DATA"), paste0(name, ".csv.xz"))
  if (!file.exists(file)) {
    message("The rest needs a folder of public data in COPPICE_DATA.")
    quit()
  }
  utils::read.csv(file)
}

cells_of <- function(table) {
  ppp(table$x, table$y, range(table$x), range(table$y), marks = factor(table$type), check = FALSE)
}

# The records of one plant, in the mask of their covariates' grid.
flora_input <- function() {
  grid <- public_table("flora-grid")
  places <- cbind(grid$y - min(grid$y), grid$x - min(grid$x)) + 1
  images <- lapply(grid[c("MNT", "MXT", "Rain", "D.Main", "D.Urb")], function(values) {
    values <- replace(matrix(NA, max(places[, 1]), max(places[, 2])), places, values)
    im(values, xrange = range(grid$x) + c(-0.5, 0.5), yrange = range(grid$y) + c(-0.5, 0.5))
  })
  records <- public_table("flora-records")
  records <- records[records$species == "sp1", ]
  X <- suppressWarnings(ppp(records$x, records$y, as.owin(images[[1]])))
  formula <- X ~ poly(MNT, 2) + poly(MXT, 2) + poly(Rain, 2) + D.Main + D.Urb
  list(X = X, formula = formula, data = images)
}

# The spicebushes of the SCBI plot, with the rasters turned to the plot's own axes.
spicebush_input <- function() {
  stems <- public_table("scbi-stems-2008")
  stems <- stems[stems$spcode == "libe" & !duplicated(stems$tag) & !is.na(stems$lx), ]
  plot <- owin(c(0, 400), c(0, 640))
  x <- (stems$quadrat %/% 100 - 1) * 20 + stems$lx
  X <- unique(suppressWarnings(ppp(x, (stems$quadrat %% 100 - 1) * 20 + stems$ly, plot)))
  images <- lapply(c(elev = "elevation", wet = "wetness"), function(name) {
    raster <- terra::rast(file.path(Sys.getenv("COPPICE_DATA"), paste0("scbi-", name, ".tif")))
    value <- function(x, y) {
      utm <- complex(real = x, imaginary = y) * exp(0.024i) + 747386.6 + 4308505.5i
      terra::extract(raster, cbind(Re(utm), Im(utm)))[[1]]
    }
    nearestValue(as.im(value, plot, eps = 5))
  })
  list(X = X, formula = X ~ elev + wet, data = images)
}

# Three imaging studies, each with its images as `patterns` and their `subject`. The lung's types
# are its markers.
tissue_studies <- function() {
  study <- function(table, image, subject) {
    table$type <- factor(table$type)
    images <- split(table, table[[image]])
    patterns <- lapply(images, function(rows) setmarks(cells_of(rows), rows$type))
    list(patterns = patterns, subject = factor(sapply(images, function(rows) rows[[subject]][1])))
  }
  lung <- public_table("lung-survival")
  markers <- c("cd8", "cd4", "cd14", "cd19", "ck", "other")
  lung$type <- c(markers, "none")[max.col(cbind(lung[markers], 1), "first")]
  list(
    Damond = study(public_table("damond-diabetes"), "image", "donor"),
    Keren = study(public_table("keren-tnbc"), "patient", "patient"),
    lung = study(lung, "image", "patient")
  )
}
