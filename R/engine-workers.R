# Sends work to the workers of the user's future plan.

uses_workers <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan("next"), "uniprocess")
}

# Splits 1..count into chunks, and returns the list of `work(chunk, ...)`.
# `work` must not rely on R's random state, other than one that it sets.
across_workers <- function(count, work, ...) {
  workers <- future::nbrOfWorkers()
  # Several chunks a worker keep the bar moving, and few enough spare a scheduler.
  chunks <- parallel::splitIndices(count, min(count, 4 * workers, max(workers, 100), 1000))
  share <- list(host = Sys.info()[["nodename"]], threads = max(1, thread_count() %/% workers))
  arguments <- list(...)
  advance <- progress(count)
  futures <- list()
  results <- list()
  collect <- function(k) {
    on.exit(advance(length(chunks[[k]])))
    future::value(futures[[k]])
  }
  for (k in seq_along(chunks)) {
    futures[[k]] <- start_chunk(work, chunks[[k]], arguments, share)
    while (length(results) < k && future::resolved(futures[[length(results) + 1]])) {
      results[[length(results) + 1]] <- collect(length(results) + 1)
    }
  }
  c(results, lapply(setdiff(seq_along(chunks), seq_along(results)), collect))
}

start_chunk <- function(work, chunk, arguments, share) {
  # future finds the globals that a function uses only if it is a global itself.
  scope <- list2env(c(arguments, list(work = work, chunk = chunk, share = share)))
  scope$run <- on_worker
  call <- as.call(lapply(c("run", "work", "chunk", "share", names(arguments)), as.name))
  future::future(call, envir = scope, substitute = FALSE, seed = NULL)
}

# Workers on this machine divide its threads; others use what they were given.
on_worker <- function(work, chunk, share, ...) {
  local <- identical(Sys.info()[["nodename"]], share$host)
  old <- options(ppgof.threads = if (local) share$threads)
  on.exit(options(old))
  work(chunk, ...)
}
