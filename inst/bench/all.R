# Runs every benchmark, each in a new process, and writes inst/bench/results.md, which
# vignette("figures") shows. Takes about half an hour. A folder given as the argument keeps each
# finished benchmark, so that the run can be resumed.
folder <- c(commandArgs(trailingOnly = TRUE), tempfile())[1]
dir.create(folder, showWarnings = FALSE)
sections <- c(
  main = "", covariates = "", types = "", groups = "Many patterns",
  tissue = "An imaging study",
  files = "Reading files", real = "Default tests of real patterns",
  shapes = "", repelling = "", simulated = "", diagnosis = "Allowing for the fitting",
  peers = "Beside other packages", waits = "The longest default calls",
  `trends-gibbs` = "Profiled ranges", hybrids = "",
  `space-time` = "Space and time", bayes = "Bayesian fits", influence = "Influence",
  replicate = "Where a replicate's time goes",
  scaling = "Large patterns, windows and requests", growth = "Growth of the default calls",
  interrupts = "Ctrl-C and progress"
)
outputs <- lapply(names(sections), function(name) {
  file <- file.path(folder, paste0(name, ".md"))
  if (!file.exists(file)) {
    message("Running ", name)
    output <- system2(
      file.path(R.home("bin"), "Rscript"), paste0("inst/bench/", name, ".R"), stdout = TRUE
    )
    if (!is.null(attr(output, "status"))) stop("The benchmark ", name, " failed.")
    writeLines(output, file)
  }
  output <- readLines(file)
  # Blank lines part the tables and the paragraphs.
  unname(split(output, cumsum(output == "")))
})

is_ratios <- function(block) isTRUE(startsWith(block[2], "| work | spatstat"))
ratios <- Filter(is_ratios, do.call(c, outputs))
others <- Map(outputs, names(sections), sections, f = function(blocks, name, title) {
  if (nzchar(title)) {
    c("", paste0("### ", title, ": `", name, ".R`"), unlist(Filter(Negate(is_ratios), blocks)))
  }
})
writeLines(
  c(
    "### Ratios to spatstat", ratios[[1]][1:3], unlist(lapply(ratios, `[`, -(1:3))), unlist(others)
  ),
  "inst/bench/results.md"
)
