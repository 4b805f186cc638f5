# Long runs, cut into chunks for workers and checkpoints. A replicate's result depends only on the
# run's seed and its own index, so it is the same however the run is cut.

#' Workers and checkpoints
#'
#' Long calculations can be shared among *workers*, which are separate R processes, and saved to a
#' *checkpoint* file as they go.
#'
#' [pp_study()], and the refits of [agof_test()], [envelope_test()], [pp_diagnose()],
#' [confint()][confint.pp_fit] and `vcov()`, run on the workers of the plan that you set with the
#' future package. With no plan they use threads in your own R process, and need no other package.
#' The result is the same either way.
#'
#' @section Threads in workers:
#' Workers on your own machine share its threads equally. A worker on another machine uses the cores
#' that `future::availableCores()` gives it, which under Slurm are the cores of its job.
#' `options(coppice.worker_threads = n)` overrides both rules.
#'
#' Workers receive the variables that your functions use, including variables in formulas, and your
#' `spatstat.options()`. As in future, a variable that is named only in a string is not found.
#'
#' After Ctrl-C or an error, workers finish the *chunk* (the batch of replicates) that they have
#' started.
#'
#' @section Checkpoints:
#' With `checkpoint = "file.rds"`, the finished replicates are saved after each chunk, about fifty
#' times in a run. The file is replaced in one step, so killing R never leaves it half written.
#' Repeating the call carries on from the file, under any plan and with the seed that the file
#' holds, and gives the result that the first call would have given. A file from other data or
#' settings is refused, and left as it is. Delete the file to start afresh.
#'
#' A file from an earlier version of coppice is resumed too, if today's call would draw its
#' replicates in the same way. If not, a message says what differs, the run starts afresh, and the
#' earlier replicates stay in the file.
#'
#' @inherit agof_test references
#' @examples
#' fit <- pp_fit(spatstat.data::redwood, "thomas")
#' file <- tempfile(fileext = ".rds")
#' first <- agof_test(fit, nsim = 39, checkpoint = file)
#' identical(agof_test(fit, nsim = 39, checkpoint = file), first)
#' unlink(file)
#' @name long-runs
NULL

#' The number of workers in the user's plan, or 0 if there is none
#' @noRd
worker_count <- function() {
  has_plan <- isNamespaceLoaded("future") && !inherits(future::plan(), "uniprocess")
  if (has_plan) min(future::nbrOfWorkers(), 100) else 0
}

#' Whether a run is one job in this process
#' @param run List from `open_run()`.
#' @noRd
is_whole <- function(run) {
  is.null(run$path) && worker_count() == 0
}

finished_count <- function(run) sum(lengths(lapply(run$chunks, `[[`, "indices")))

#' Run replicates
#' @param run List from `open_run()`.
#' @param count Number of replicates.
#' @param work Function from consecutive indices to a list.
#' @param label String for the progress bar.
#' @param is_enough Function from the first results, in order, to whether the rest are needless.
#' @return A list of the results of `work`, in order.
#' @noRd
run_chunks <- function(run, count, work, label, is_enough = function(results) FALSE) {
  if (count == 0 || is_whole(run)) {
    return(if (count > 0) list(work(seq_len(count))))
  }
  chunks <- run$chunks
  leading <- function() {
    chunks <- chunks[order(vapply(chunks, function(chunk) chunk$indices[1], 0))]
    ends <- vapply(chunks, function(chunk) max(chunk$indices), 0)
    lapply(chunks[ends == cumsum(lengths(lapply(chunks, `[[`, "indices")))], `[[`, "result")
  }
  done <- function() unlist(lapply(chunks, `[[`, "indices"))
  advance <- progress_bar(label, count)
  advance(length(done()))
  keep <- function(indices, result) {
    chunks <<- c(chunks, list(list(indices = indices, result = result)))
    save_run(run, chunks)
    advance(length(indices))
    is_enough(leading())
  }
  pending <- if (!is_enough(leading())) {
    cut_indices(setdiff(seq_len(count), done()), chunk_size(run, count))
  }
  if (worker_count() > 0) {
    run_on_workers(pending, work, keep, run)
  } else {
    Find(
      function(indices) keep(indices, with_options(list(coppice.progress = FALSE), work(indices))),
      pending
    )
  }
  leading()
}

chunk_size <- function(run, count) {
  workers <- worker_count()
  chunks <- max(4 * workers, if (!is.null(run$path)) 50)
  max(ceiling(count / chunks), if (workers == 0) thread_count())
}

#' Cut increasing indices into runs of consecutive ones
#' @param indices Integer vector.
#' @param size Number: the longest run.
#' @noRd
cut_indices <- function(indices, size) {
  unname(split(indices, cumsum(diff(c(-1, indices)) > 1 | (indices - 1) %% size == 0)))
}

#' Hand chunks to the workers as they come free
#' @param pending List of indices.
#' @param work As for `run_chunks()`.
#' @param keep Function from indices and their result to whether to stop.
#' @param run List from `open_run()`.
#' @noRd
run_on_workers <- function(pending, work, keep, run) {
  workers <- worker_count()
  setup <- list(
    host = Sys.info()[["nodename"]], share = max(thread_count() %/% workers, 1),
    options = options()[startsWith(names(options()), "coppice.")],
    spatstat = spatstat_settings()
  )
  running <- list()
  while (length(pending) + length(running) > 0) {
    if (length(pending) > 0 && length(running) < workers) {
      job <- list(start = work_as_worker, work = work, indices = pending[[1]], setup = setup)
      launched <- guard_workers(run, future::future(
        quote(do.call(.coppice_job$start, .coppice_job[-1])), substitute = FALSE, seed = NULL,
        globals = c(run$globals, list(.coppice_job = job)), packages = rev(.packages())
      ))
      running <- c(running, list(list(indices = pending[[1]], future = launched)))
      pending <- pending[-1]
      next
    }
    ready <- Position(
      function(one) guard_workers(run, future::resolved(one$future, timeout = 0.01)), running
    )
    if (is.na(ready)) {
      Sys.sleep(0.01)
      next
    }
    result <- guard_workers(run, future::value(running[[ready]]$future))
    if (keep(running[[ready]]$indices, result)) {
      break
    }
    running <- running[-ready]
  }
}

#' Evaluate a call to future, and class the loss of a worker
#' @param run List from `open_run()`.
#' @param code An expression.
#' @noRd
guard_workers <- function(run, code) {
  tryCatch(code, FutureError = function(error) {
    abort(
      "A worker was lost: it was killed, ran out of memory or could not start. Set the plan ",
      "again, and ",
      if (is.null(run$path)) {
        "use `checkpoint` to keep the work done."
      } else {
        "repeat the call to carry on from its checkpoint."
      },
      " future says: ", conditionMessage(error),
      cause = "worker"
    )
  })
}

#' What a worker runs
#' @param work,indices A function and its argument.
#' @param setup List of the caller's `host`, `options`, `spatstat` settings and `share` of threads.
#' @noRd
work_as_worker <- function(work, indices, setup) {
  is_local <- identical(Sys.info()[["nodename"]], setup$host)
  threads <- setup$options$coppice.worker_threads %||%
    if (is_local) setup$share else granted_cores()
  before <- spatstat_settings()
  on.exit(spatstat.geom::spatstat.options(before))
  spatstat.geom::spatstat.options(setup$spatstat[names(setup$spatstat) %in% names(before)])
  overrides <- list(coppice.threads = threads, coppice.progress = FALSE)
  with_options(utils::modifyList(setup$options, overrides), work(indices))
}

# future sets `mc.cores` to 1 in a worker, whatever its machine grants.
granted_cores <- function() {
  with_options(list(mc.cores = NULL), future::availableCores()[[1]])
}

#' spatstat's options, but for those of its printouts and plots
#' @noRd
spatstat_settings <- function() {
  all <- Filter(is.atomic, spatstat.geom::spatstat.options())
  all[!grepl("^(par[.]|print|progress|terse|monochrome|transparent|units|image|dpp)", names(all))]
}

#' A function that runs some replicates of an operation
#' @param operation String.
#' @param request Named list.
#' @noRd
chunk_job <- function(operation, request) {
  force(list(operation, request))
  function(indices) {
    run_job(operation, c(request, list(indices = index_range(indices))), "Refitting")
  }
}

#' The indices that Rust reads: the first, counted from zero, and the end
#' @param indices Consecutive whole numbers.
#' @noRd
index_range <- function(indices) {
  if (length(indices) == 0) c(0, 0) else c(indices[1] - 1, indices[length(indices)])
}

#' Join chunks of replicates
#' @param chunks List of lists, each with numeric `rows` and a list of `incidents` by replicate.
#' @noRd
join_chunks <- function(chunks) {
  incidents <- lapply(stats::setNames(nm = names(incident_labels)), function(kind) {
    # An earlier version's chunks lack the later kinds.
    counts <- function(chunk) chunk$incidents[[kind]] %||% (0 * chunk$incidents[["redrawn"]])
    as.double(unlist(lapply(chunks, counts)))
  })
  list(rows = as.double(unlist(lapply(chunks, `[[`, "rows"))), incidents = incidents)
}

#' Evaluate code with the generator seeded for one replicate
#' @param seed Two numbers from `draw_seed()`.
#' @param index Whole number.
#' @param code An expression.
#' @noRd
with_replicate_seed <- function(seed, index, code) {
  keeping_generator({
    set.seed(
      (seed[1] + index) %% .Machine$integer.max, "Mersenne-Twister", "Inversion", "Rejection"
    )
    code
  })
}
