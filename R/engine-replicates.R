# Runs prepared simulations in batches, with a progress bar.

# Returns a function that adds to the count of finished steps. The bar is made
# only if the run lasts and someone watches, and closes when `env` exits.
progress <- function(total, name = "Simulating", env = parent.frame()) {
  force(env)
  state <- new.env()
  state$start <- elapsed()
  state$done <- 0
  function(steps = 1) {
    state$done <- state$done + steps
    lasts <- state$done < total && elapsed() - state$start > 0.5
    if (is.null(state$bar) && lasts && is_watched()) {
      state$bar <- cli::cli_progress_bar(name, total = total, current = FALSE, .envir = env)
    }
    if (!is.null(state$bar) && state$done < total) {
      cli::cli_progress_update(set = state$done, id = state$bar, .envir = env)
    }
  }
}

elapsed <- function() as.numeric(Sys.time())

# Returns a function that runs `count` replicates of the job; for the second
# stage of Algorithm 2, those of the first-stage replicate `parent`. Each batch is
# sized to last a fifth of a second, so that the progress bar moves.
batch_runner <- function(job, advance) {
  threads <- thread_count()
  unit <- if (!is.null(job)) threads * rust(rs_job_unit, list(job = job), threads = 1)
  pace <- new.env()
  pace$size <- unit
  function(count, parent = NULL) {
    batches <- list()
    done <- 0
    while (done < count) {
      size <- min(pace$size, count - done)
      start <- elapsed()
      batch <- list(job = job, from = done, count = size, parent = parent)
      batches[[length(batches) + 1]] <- rust(rs_job_run, batch, threads)
      pace$size <- unit * ceiling(0.2 * ceiling(size / unit) / max(elapsed() - start, 1e-5))
      done <- done + size
      advance(size)
      Sys.sleep(0) # R acts on a pending interrupt here.
    }
    as.numeric(unlist(batches))
  }
}

release_job <- function(job) {
  if (!is.null(job)) rust(rs_job_release, list(job = job), threads = 1)
}

# Runs a job and frees it.
run_job <- function(job, nsim) {
  on.exit(release_job(job))
  advance <- progress(nsim)
  batch_runner(job, advance)(nsim)
}

# For replicates that need R: a list of what `replicate()` returns.
run_in_r <- function(nsim, replicate) {
  advance <- progress(nsim)
  lapply(seq_len(nsim), function(i) {
    on.exit(advance())
    replicate()
  })
}

# Counts the observation as one more replicate. Values that differ from it only
# by rounding are ties, as happens with categories.
upper_p_value <- function(observed, replicates) {
  (1 + sum(replicates >= observed - 1e-9 * abs(observed))) / (1 + length(replicates))
}

# What a maximum must exceed to have a p-value of at most `alpha`.
critical_value <- function(maxima, alpha) {
  rank <- floor(alpha * (length(maxima) + 1) + 1e-9)
  if (rank < 1) Inf else sort(maxima, decreasing = TRUE)[rank]
}
