# R's random state, and the seeds that Rust derives its streams from.

# 52 bits from R's generator, from which Rust derives a stream per replicate.
draw_seed <- function() sum(floor(stats::runif(2) * 2^26) * c(1, 2^26))

random_state <- function() {
  if (!exists(".Random.seed", globalenv())) stats::runif(1)
  get(".Random.seed", globalenv())
}

set_random_state <- function(state) {
  global <- globalenv()
  global[[".Random.seed"]] <- state
}

# Independent states of R's generator, one to a column.
random_streams <- function(count) {
  seed <- sample.int(.Machine$integer.max, 1)
  state <- random_state()
  on.exit(set_random_state(state))
  set.seed(seed, kind = "L'Ecuyer-CMRG")
  advance <- function(stream, k) parallel::nextRNGStream(stream)
  do.call(cbind, Reduce(advance, seq_len(count), random_state(), accumulate = TRUE)[-1])
}

# Runs `code` from a fixed seed, and leaves R's random state as it was.
with_own_stream <- function(code) {
  state <- random_state()
  on.exit(set_random_state(state))
  set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
  code
}
