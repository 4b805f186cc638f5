# Plain simulators of the newer models, in the unit square, for the study and the tests. They
# use none of the package's code.

#' The events that fall in the unit square and a period
#' @param events Data frame of `x`, `y` and `t`.
#' @param end Number: the period's end. It starts at zero.
as_events <- function(events, end) {
  is_seen <- pmin(events$x, events$y, events$t) > 0 & pmax(events$x, events$y, events$t / end) < 1
  spatstat.geom::ppp(events$x[is_seen], events$y[is_seen], marks = events$t[is_seen])
}

#' Poisson events round the square, and from before the period
#' @param rate,margin,past Numbers.
#' @inheritParams as_events
poisson_events <- function(rate, margin, past, end) {
  count <- rpois(1, rate * (1 + 2 * margin)^2 * (past + end))
  places <- replicate(2, runif(count, -margin, 1 + margin))
  data.frame(x = places[, 1], y = places[, 2], t = runif(count, -past, end))
}

#' One generation of offspring
#' @param parents Data frame of `x`, `y` and `t`.
#' @param values Named list with `mu`, `sigma` and `delay`.
offspring_of <- function(parents, values) {
  origins <- parents[rep(seq_len(nrow(parents)), rpois(nrow(parents), values$mu)), ]
  data.frame(
    x = rnorm(nrow(origins), origins$x, values$sigma),
    y = rnorm(nrow(origins), origins$y, values$sigma),
    t = origins$t + rexp(nrow(origins), 1 / values$delay)
  )
}

#' Clusters round Poisson parents
#' @param values Named list with `kappa` and `mu`.
#' @param offsets Function from a count to that many offsets, as complex numbers.
plain_cluster_pattern <- function(values, offsets) {
  parents <- poisson_events(values$kappa, 0.3, 0, 1)
  origins <- parents[rep(seq_len(nrow(parents)), rpois(nrow(parents), values$mu)), ]
  places <- complex(real = origins$x, imaginary = origins$y) + offsets(nrow(origins))
  spatstat.geom::unmark(as_events(data.frame(x = Re(places), y = Im(places), t = origins$t), 1))
}

# Each takes a named list of the model's parameters, and the period's end.
plain_simulators <- list(
  st_thomas = function(values, end) {
    parents <- poisson_events(values$kappa, 5 * values$sigma, 12 * values$delay, end)
    as_events(offspring_of(parents, values), end)
  },
  st_hawkes = function(values, end) {
    all <- list(poisson_events(values$kappa, 8 * values$sigma, 20 * values$delay, end))
    while (nrow(all[[1]]) > 0) {
      all <- c(list(offspring_of(all[[1]], values)), all)
    }
    as_events(do.call(rbind, all), end)
  },
  # The field is two Cholesky factors times white noise, on 32 by 32 cells and 100 spells.
  st_lgcp = local({
    known <- NULL
    function(values, end) {
      cells <- expand.grid(x = 0:31 / 32, y = 0:31 / 32)
      spells <- 0:99 * end / 100
      if (!identical(known$scale, values$scale)) {
        root <- t(chol(exp(-as.matrix(dist(cells)) / values$scale)))
        known <<- list(scale = values$scale, root = root)
      }
      in_time <- chol(exp(-abs(outer(spells, spells, `-`)) / values$duration))
      field <- sqrt(values$var) * known$root %*% matrix(rnorm(102400), 1024) %*% in_time
      means <- values$lambda * end / 102400 * exp(field - values$var / 2)
      voxel <- rep(0:102399, rpois(102400, means))
      as_events(data.frame(
        x = cells$x[voxel %% 1024 + 1] + runif(length(voxel)) / 32,
        y = cells$y[voxel %% 1024 + 1] + runif(length(voxel)) / 32,
        t = spells[voxel %/% 1024 + 1] + runif(length(voxel)) * end / 100
      ), end)
    }
  }),
  mixture_thomas = function(values, end) {
    plain_cluster_pattern(values, function(count) {
      scale <- ifelse(runif(count) < values$weight, values$sigma_inner, values$sigma_outer)
      scale * complex(real = rnorm(count), imaginary = rnorm(count))
    })
  },
  skew_matern = function(values, end) {
    alpha <- complex(real = values$alpha1, imaginary = values$alpha2)
    delta <- alpha / sqrt(1 + Mod(alpha)^2)
    plain_cluster_pattern(values, function(count) {
      tries <- 3 * count + 50
      z <- complex(modulus = sqrt(runif(tries)), argument = runif(tries, 0, 2 * pi))
      z <- z[2 * runif(length(z)) < 1 - Re(z * Conj(delta))]
      values$radius * (z[seq_len(count)] + delta / 4)
    })
  }
)

# Each gives 500 to 1000 points, in a period of 10 if it has one.
true_values <- list(
  st_thomas = list(kappa = 10, mu = 5, sigma = 0.03, delay = 0.2),
  st_hawkes = list(kappa = 50, mu = 0.5, sigma = 0.03, delay = 0.2),
  st_lgcp = list(lambda = 100, var = 1.5, scale = 0.1, duration = 0.6),
  mixture_thomas = list(kappa = 50, mu = 12, sigma_inner = 0.006, sigma_outer = 0.03, weight = 0.4),
  skew_matern = list(kappa = 30, mu = 25, radius = 0.05, alpha1 = -1.6, alpha2 = 1.2)
)

#' A fit to a pattern from a plain simulator
#' @param name String: a name of `true_values`.
#' @param ... Arguments of `pp_fit()`.
plain_fit <- function(name, ...) {
  X <- plain_simulators[[name]](true_values[[name]], 10)
  period <- if (spatstat.geom::is.marked(X)) c(0, 10)
  suppressWarnings(pp_fit(X, name, period = period, ...), classes = "coppice_warning")
}

#' Space-time area interaction by plain births and deaths, in the unit cube with free edges
#' @param values Named list of `beta`, `eta`, `r` and `duration`.
#' @param steps Number of steps.
plain_area_events <- function(values, steps) {
  k <- seq_len(300) - 0.5
  probes <- complex(modulus = values$r * sqrt(k / 300), argument = 2.399963 * k)
  heights <- values$duration * (2 * (k * 0.7548777) %% 1 - 1)
  places <- complex()
  times <- numeric()
  rate <- function(place, time, others) {
    near <- others[Mod(places[others] - place) < 2 * values$r &
                     abs(times[others] - time) < 2 * values$duration]
    is_covered <- logical(300)
    for (other in near) {
      is_covered <- is_covered | Mod(place + probes - places[other]) < values$r &
        abs(time + heights - times[other]) < values$duration
    }
    values$beta * values$eta^mean(is_covered)
  }
  for (step in seq_len(steps)) {
    count <- length(times)
    draws <- runif(5)
    if (draws[1] < 0.5) {
      place <- complex(real = draws[2], imaginary = draws[3])
      if (draws[5] * (count + 1) < rate(place, draws[4], seq_len(count))) {
        places <- c(places, place)
        times <- c(times, draws[4])
      }
    } else if (count > 0) {
      chosen <- ceiling(draws[2] * count)
      if (draws[5] * rate(places[chosen], times[chosen], seq_len(count)[-chosen]) < count) {
        places <- places[-chosen]
        times <- times[-chosen]
      }
    }
  }
  as_events(data.frame(x = Re(places), y = Im(places), t = times), 1)
}

#' A fit to a pattern from a plain simulator, with its times rounded down
#' @inheritParams plain_fit
#' @param delay,end Numbers: the true delay, and the period's end.
rounded_fit <- function(name, delay, end) {
  X <- plain_simulators[[name]](replace(true_values[[name]], "delay", delay), end)
  pp_fit(spatstat.geom::setmarks(X, floor(X$marks)), name, period = c(0, end))
}
