# Held-out gains of the covariates of a screen, and the covariates that only help to predict.

# The stiffnesses among which the curves' is chosen.
stiffnesses <- 4^(0:6)

# A covariate helps if it adds this many bits per event. No more than so many are added.
least_help <- 0.005
most_helpers <- 6

held_out <- function(screen, chosen, others, stiffness) {
  request <- list(screen = screen$handle, chosen = chosen, others = others, stiffness = stiffness)
  rust(rs_screen_gains, request)
}

# The gain of the `chosen` covariates, their held-out rates and the best stiffness. The gain has
# one peak along the stiffness, so the search stops once it falls.
tuned_gain <- function(screen, chosen) {
  best <- list(gain = -Inf)
  for (stiffness in if (length(chosen) > 0) stiffnesses else stiffnesses[4]) {
    trial <- c(held_out(screen, chosen, integer(), stiffness), stiffness = stiffness)
    if (trial$gain < best$gain) break
    best <- trial
  }
  best[c("gain", "rates", "stiffness")]
}

added_gains <- function(screen, chosen, others, stiffness) {
  in_batches(others, "Measuring gains", function(batch) {
    gains <- held_out(screen, chosen, batch, stiffness)
    list(gains$with - gains$gain)
  })[[1]]
}

# The selected covariates, then any that raise the held-out gain, best first; and that gain.
helpful_covariates <- function(screen, selected, gains) {
  chosen <- selected
  others <- unchosen(screen, chosen)
  added <- gains$added[others]
  while (any(added > least_help) && length(chosen) < length(selected) + most_helpers) {
    chosen <- c(chosen, others[which.max(added)])
    others <- intersect(others[added > -least_help], unchosen(screen, chosen))
    added <- if (length(others) > 0) added_gains(screen, chosen, others, gains$stiffness)
  }
  tuned <- if (length(chosen) > length(selected)) tuned_gain(screen, chosen) else gains
  list(chosen = chosen, gain = tuned$gain, stiffness = tuned$stiffness)
}

measure_gains <- function(screen, selected) {
  all <- seq_along(screen$groups)
  best <- tuned_gain(screen, selected)
  gain <- function(chosen) {
    if (setequal(chosen, selected)) return(best$gain)
    held_out(screen, chosen, integer(), best$stiffness)$gain
  }
  alone <- added <- added_gains(screen, integer(), all, best$stiffness)
  others <- unchosen(screen, selected)
  if (length(selected) > 0 && length(others) > 0) {
    added[others] <- added_gains(screen, selected, others, best$stiffness)
  }
  for (k in setdiff(all, others)) {
    rest <- selected[screen$groups[selected] != screen$groups[k]]
    added[k] <- gain(c(rest, k)) - gain(rest)
  }
  c(best, list(alone = alone, added = added))
}
