# Small helpers on vectors of numbers.

evenly <- function(count, most) unique(round(seq(1, count, length.out = min(count, most))))

# So many of `count` sites, evenly spread and in step with no row or column of pixels.
golden_sample <- function(count, size) 1 + floor(count * (seq_len(size) * (sqrt(5) - 1) / 2) %% 1)

weighted_quantiles <- function(values, weights, probs) {
  order <- order(values)
  order <- order[weights[order] > 0]
  values[order][pmin(findInterval(probs * sum(weights), cumsum(weights[order])) + 1, length(order))]
}
