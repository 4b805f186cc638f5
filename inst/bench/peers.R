# Work on tissue and in a mask, beside the quickest peers, on two threads. COPPICE_PYTHON may name
# several Pythons, with ":" between them. A peer that none of them has is left out.
source("inst/bench/helpers.R")
source("inst/bench/public-data.R")
options(coppice.threads = 2)
spleen <- cells_of(public_table("spleen-codex"))
file <- tempfile()
utils::write.table(data.matrix(as.data.frame(spleen)), file, row.names = FALSE, col.names = FALSE)

#' Print a row, if some Python has the peer
#' @param work,peer Strings: the row's name, and the peer's module.
#' @param ours Function without arguments.
beside_python <- function(work, peer, ours) {
  pythons <- strsplit(Sys.getenv("COPPICE_PYTHON", "python3"), ":")[[1]]
  has_peer <- function(python) {
    suppressWarnings(system2(python, c("-c", shQuote(paste("import", peer))), stderr = FALSE)) == 0
  }
  python <- Find(has_peer, pythons)
  if (!is.null(python)) {
    theirs <- system2(python, c("inst/bench/peers.py", peer, file), stdout = TRUE, stderr = FALSE)
    beside(work, as.numeric(utils::tail(theirs, 1)), ours)
  }
}

beside <- function(work, theirs, ours) {
  time <- seconds(ours, 3) # nolint: object_usage_linter.
  print_row(work, theirs, time, theirs / time) # nolint: object_usage_linter.
}

print_header("work", "peer (s)", "coppice (s)", "ratio")
beside_python(
  "The spleen's 66 pairs to 20, with 999 shuffles, against sm-rust's enrichment", "sm_rust",
  function() association_test(spleen, "labels", rmax = 20)
)
cells <- unmark(spleen)
beside_python(
  "K of the spleen to 100 in 20 steps, against Corrfunc's `DD`", "Corrfunc",
  function() pp_summary(cells, "K", 0:20 * 5, correction = "none")
)
flora <- flora_input()
X <- flora$X
beside(
  "A Poisson fit in the flora's mask, against `ppm`",
  seconds(function() ppm(flora$formula, data = flora$data), 3),
  function() pp_fit(flora$formula, "poisson", data = flora$data)
)
