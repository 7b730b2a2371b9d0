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
  seen <- list2env(list(copies = new.env(), packed = FALSE))
  # As bytes, the arguments escape future's search for globals, which would force their promises.
  arguments <- serialize(portable(list(...), seen), NULL)
  share$packages <- rev(intersect(.packages(), seen$packages))
  share$spatstat <- spatstat.geom::spatstat.options()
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
  globals <- list(.ppgof = list(work = work, chunk = chunk, share = share, arguments = arguments))
  globals$.ppgof$run <- on_worker
  call <- quote(.ppgof$run(.ppgof$work, .ppgof$chunk, .ppgof$share, .ppgof$arguments))
  future::future(call, substitute = FALSE, globals = globals, seed = NULL)
}

# Workers on this machine divide its threads; others use what they were given. They attach the
# user's packages and take spatstat's options, so that code means there what it means here.
on_worker <- function(work, chunk, share, arguments) {
  local <- identical(Sys.info()[["nodename"]], share$host)
  old <- options(ppgof.threads = if (local) share$threads)
  settings <- spatstat.geom::spatstat.options(share$spatstat)
  on.exit({
    options(old)
    spatstat.geom::spatstat.options(settings)
  })
  for (package in setdiff(share$packages, .packages())) {
    suppressPackageStartupMessages(attachNamespace(loadNamespace(package)))
  }
  do.call(work, c(list(chunk), unserialize(arguments)))
}

# A list of what `replicate()` returns, each on a random stream of its own, so that any plan gives
# the same.
run_on_streams <- function(nsim, replicate) {
  streams <- random_streams(nsim)
  state <- random_state()
  on.exit(set_random_state(state))
  if (uses_workers()) {
    return(do.call(c, across_workers(nsim, stream_chunk, streams = streams, replicate = replicate)))
  }
  advance <- progress(nsim)
  stream_chunk(seq_len(nsim), streams, replicate, advance)
}

stream_chunk <- function(numbers, streams, replicate, advance = identity) {
  lapply(numbers, function(number) {
    set_random_state(streams[, number])
    on.exit(advance(1))
    replicate()
  })
}
