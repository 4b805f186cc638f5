# The size and power of the tests of imaging studies, on real cells and with default arguments.
# Takes about an hour. COPPICE_DATA names the folder of public data. The arguments are the number of
# data sets, a folder that keeps each finished case, and a pattern that chooses cases.
source("inst/studies/helpers.R")
source("inst/bench/public-data.R")
count <- replicates(300)
folder <- c(commandArgs(trailingOnly = TRUE)[-1], tempfile())[1]
chosen <- c(commandArgs(trailingOnly = TRUE)[-(1:2)], "")[1]
dir.create(folder, showWarnings = FALSE)
studies <- tissue_studies()

#' A case's rows, from its file if it has one
#' @param name String.
#' @param count,measure As in `seeded_rows()`.
case_rows <- function(name, count, measure) {
  file <- file.path(folder, paste0(make.names(name), "-", count, ".rds"))
  if (!file.exists(file) && grepl(chosen, name)) {
    saveRDS(seeded_rows(count, measure), file) # nolint: object_usage_linter.
  }
  if (file.exists(file)) readRDS(file)
}

#' Print the means of each case's rows, with their standard errors
#' @param cases Named list of functions without arguments.
#' @param count Number of data sets.
report_cases <- function(cases, count) {
  rows <- Filter(length, Map(case_rows, names(cases), count, cases))
  mean_of <- function(x) with_error(x[!is.na(x)]) # nolint: object_usage_linter.
  means <- lapply(rows, apply, 2, mean_of)
  if (length(rows) > 0) {
    report(data.frame(case = names(rows), do.call(rbind, means), check.names = FALSE)) # nolint
  }
}

#' A pattern with other fields. It spares the checks of spatstat's setters.
#' @param X A `ppp`.
#' @param ... Named fields.
edited <- function(X, ...) structure(replace(unclass(X), ...names(), list(...)), class = "ppp")

cells <- function(X, kept) {
  edited(X, x = X$x[kept], y = X$y[kept], marks = X$marks[kept], n = sum(kept))
}

# A random half of the subjects, as a value for each image.
halves <- function(study) sample(rep_len(c(FALSE, TRUE), nlevels(study$subject)))[study$subject]

with_holes <- function(X) {
  radius <- 0.1 * sqrt(area(X$window))
  is_kept <- TRUE
  for (hole in 1:8) {
    centre <- c(
      runif(1, X$window$xrange[1], X$window$xrange[2]),
      runif(1, X$window$yrange[1], X$window$yrange[2])
    )
    is_kept <- is_kept & (X$x - centre[1])^2 + (X$y - centre[2])^2 > radius^2
  }
  cells(X, is_kept)
}

# A quarter of one type's cells are left in one group.
thinned <- function(study, type) {
  group <- halves(study)
  fewer <- lapply(study$patterns[group], function(X) {
    cells(X, unclass(X$marks) != match(type, levels(X$marks)) | runif(X$n) < 0.25)
  })
  list(patterns = replace(study$patterns, group, fewer), group = group, type = type)
}

# Each gives a study's `patterns` and `group`, and any `type` whose pairs are most at risk.
nulls <- list(
  "groups shuffled" = function(study) list(patterns = study$patterns, group = halves(study)),
  "holes in one group" = function(study) {
    group <- halves(study)
    list(
      patterns = replace(study$patterns, group, lapply(study$patterns[group], with_holes)),
      group = group
    )
  },
  "any type thinned in one group" = function(study) {
    thinned(study, sample(levels(study$patterns[[1]]$marks), 1))
  },
  "the commonest type thinned" = function(study) {
    thinned(
      study, names(which.max(Reduce(`+`, lapply(study$patterns, function(X) table(X$marks)))))
    )
  },
  "labels shuffled, groups by count" = function(study) {
    counts <- tapply(vapply(study$patterns, npoints, 0), study$subject, mean)
    shuffled <- lapply(study$patterns, function(X) edited(X, marks = sample(X$marks)))
    list(patterns = shuffled, group = as.vector(counts > median(counts))[study$subject])
  }
)

#' The share of single pairs that a null rejects, and whether it rejects any after adjustment
#' @param study List from `tissue_studies()`.
#' @param null A function of it.
false_findings <- function(study, null) {
  function() {
    data <- null(study)
    table <- as.data.frame(group_test(data$patterns, data$group, study$subject, pairs = "all"))
    is_risky <- if (is.null(data$type)) TRUE else table$i == data$type | table$j == data$type
    c(
      `one pair` = mean(table$p.value[is_risky] <= 0.05, na.rm = TRUE),
      `any pair` = any(table$p.adjusted <= 0.05, na.rm = TRUE)
    )
  }
}
cases <- expand.grid(study = names(studies), null = names(nulls), stringsAsFactors = FALSE)
report_cases(
  setNames(
    Map(false_findings, studies[cases$study], nulls[cases$null]),
    paste0(cases$null, ": ", cases$study)
  ),
  count
)

#' A pattern's cells with two types drawn at some chances, and the others as a third
#' @param X A `ppp`.
#' @param chances Two numbers or numeric vectors, in a list.
#' @param kept Logical vector: the cells that become a type `given` instead.
relabelled <- function(X, chances = list(0.15, 0.15), kept = FALSE) {
  draws <- runif(X$n)
  codes <- replace(3L - 2L * (draws < chances[[1]]) - (draws > 1 - chances[[2]]), kept, 4L)
  edited(X, marks = structure(codes, levels = c("a", "b", "other", "given"), class = "factor"))
}

# The hull's empty corners would be a further hole.
any_image <- function(study) {
  repeat {
    X <- sample(study$patterns, 1)[[1]]
    if (X$n >= 200) return(edited(X, window = ripras(X)))
  }
}

random_labels <- function(study) {
  function() {
    X <- relabelled(any_image(study))
    rejects <- function(null) association_test(X, null, i = "a", j = "b")$reject
    vapply(c(labels = "labels", shift = "shift", model = "model"), rejects, NA)
  }
}
report_cases(
  setNames(lapply(studies, random_labels), paste("random labels:", names(studies))), count / 6
)

# Both types are five times as likely within one to four spacings of a real type's cells.
followers <- function(study) {
  function() {
    X <- any_image(study)
    shares <- table(X$marks) / X$n
    is_given <- X$marks == names(which.min(abs(shares - 0.05) + (shares == 0)))
    reach <- runif(1, 1, 4) * mean(nndist(X))
    chance <- 0.06 + 0.24 * exp(-(nncross(X, X[is_given], what = "dist") / reach)^2)
    X <- relabelled(X, list(chance, chance), is_given)
    rejects <- function(given) association_test(X, "labels", i = "a", j = "b", given = given)$reject
    c(`without given` = rejects(NULL), `with given` = rejects("given"))
  }
}
report_cases(setNames(lapply(studies, followers), paste("followers:", names(studies))), count / 6)

#' The power against types that gather in the same patches in one group, beside a mixed model's
#' @param study List from `tissue_studies()`.
#' @param scale Number: the patches' radius, in spacings of the cells.
#' @param strength Number: the mean log of their enrichment.
planted <- function(study, scale, strength) {
  spacing <- sqrt(sum(vapply(study$patterns, area, 0)) / sum(vapply(study$patterns, npoints, 0)))
  function() {
    group <- halves(study)
    # Subjects differ in how far the types gather, and in how common they are.
    each <- function(mean, sd) rnorm(nlevels(study$subject), mean, sd)[study$subject]
    gains <- strength * (group + each(1, 0.4))
    images <- Map(study$patterns, gains, exp(each(log(0.08), 0.3)), f = function(X, gain, share) {
      squares <- floor(X$x / (2 * scale * spacing)) + 1e4 * floor(X$y / (2 * scale * spacing))
      is_rich <- (runif(X$n) < 0.3)[match(squares, squares)]
      chance <- pmin(share * exp(gain * is_rich) / mean(exp(gain * is_rich)), 0.5)
      relabelled(X, list(chance, chance))
    })
    table <- pp_summary(images, r = spacing * c(1.5, 6), i = "a", j = "b")
    image <- as.integer(table$pattern)
    table <- cbind(table, subject = study$subject[image], group = group[image])
    table <- table[!is.na(table$value), ]
    mixed <- vapply(split(table, table$r), FUN.VALUE = 0, function(rows) {
      fit <- nlme::lme(
        value ~ group, rows, ~ 1 | subject, weights = ~ I(1 / expected),
        control = list(returnObject = TRUE)
      )
      anova(fit)["group", "p-value"]
    })
    p_values <- c(group_test(images, group, study$subject, i = "a", j = "b")$p.value, mixed)
    setNames(p_values <= 0.05, c("group_test()", "mixed model at 1.5 spacings", "at 6 spacings"))
  }
}
report_cases(
  list(
    "planted, small patches: Damond" = planted(studies$Damond, 1, 0.45),
    "planted, small patches: lung" = planted(studies$lung, 1, 0.38),
    "planted, large patches: lung" = planted(studies$lung, 6, 0.25)
  ),
  count / 3
)
