# Where the first suggestion of each default diagnosis leads, for the commonest species in the SCBI
# forest plot (SCBI-ForestGEO/SCBI-ForestGEO-Data, CC BY 4.0). The arguments are the census of 2008
# as a table of stems, and any species to keep to. It takes about half an hour.
source("inst/studies/helpers.R")
future::plan("sequential")

given <- commandArgs(trailingOnly = TRUE)
stems <- subset(utils::read.csv(given[1]), !is.na(lx + ly))
commonest <- names(sort(-table(stems$spcode)))[1:8]
trees <- transform(
  stems[!duplicated(stems$tag), ],
  x = (quadrat %/% 100 - 1) * 20 + lx, y = (quadrat %% 100 - 1) * 20 + ly
)
plot <- owin(c(0, 400), c(0, 640))
trees <- trees[inside.owin(trees$x, trees$y, plot), ]
quietly <- function(code) suppressMessages(suppressWarnings(code, classes = "coppice_warning"))

for (species in if (length(given) > 1) given[-1] else commonest) {
  X <- with(trees[trees$spcode == species, ], unique(ppp(x, y, plot, checkdup = FALSE)))
  tried <- "\"thomas\""
  set.seed(1)
  for (step in 1:5) {
    diagnosis <- quietly(pp_diagnose(pp_fit(X, eval(str2lang(tried[step])))))
    failing <- subset(as.data.frame(diagnosis), p.adjusted <= 0.05)
    faults <- paste(failing$aspect, round(failing$z, 1), collapse = ", ")
    cat(species, X$n, tried[step], diagnosis$p.value, faults, "\n", sep = " | ")
    tried <- unique(c(tried, stats::na.omit(failing$suggestion)))[seq_len(step + 1)]
    if (anyNA(tried)) break
  }
}
