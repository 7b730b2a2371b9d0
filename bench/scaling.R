# How a whole default call of gof_covariate() grows with the events and the pixels.
source("common.R")

call_at <- function(events, side) {
  in_process(
    sprintf(
      "X <- sloping(%g); Z <- landscape(%d)",
      events, side
    ),
    "gof_covariate(X, Z)"
  )
}
growth <- function(what, large, small) {
  rbind(
    figure(paste0(what, ": time"), large$seconds, small$seconds, "s", "at most 12"),
    figure(paste0(what, ": memory added"), large$added, small$added, "MB", "at most 12")
  )
}

# What one more replicate costs, on Murchison.
marginal <- function(side) {
  gold <- murchison_data(side)
  time <- function(nsim) seconds(gof_covariate(gold$X, gold$Z, nsim = nsim), 3)
  (time(50001) - time(1)) / 5e4
}

base <- call_at(1e4, 632)
save_figures(
  "scaling",
  growth("100,000 events, over 10,000, on 632 x 632 pixels", call_at(1e5, 632), base),
  growth("2,000 x 2,000 pixels, over 632 x 632, with 10,000 events", call_at(1e4, 2000), base),
  figure(
    "A replicate on Murchison: 2,048 x 2,048 pixels, over 512 x 512", marginal(2048), marginal(512),
    "us", "at most 2"
  ),
  figure(
    "Peak of the whole process for 100,000 events on 4,000 x 4,000 pixels, over 2 GB",
    call_at(1e5, 4000)$peak, 2000, "MB", "at most 1"
  )
)
