# The scores of a map, from sums over cells of the window, so that they can be found again without
# each square of it.

# A window has this many cells a side, which merge into squares of two and of three.
score_cells <- 12

# The map's values are put into so many classes by rank, and so many by size.
rank_classes <- 200
size_classes <- 1000

# The cell of each site.
score_cell <- function(grid) {
  side <- window_side(grid) / score_cells
  at <- Map(
    function(centres, start) as.integer((centres - start) / side), site_centres(grid), grid$origin
  )
  places <- at$x * (max(at$y) + 1L) + at$y
  used <- which(tabulate(places + 1L) > 0)
  first <- match(used, places + 1L)
  list(of_site = cumsum(tabulate(places + 1L) > 0)[places + 1L], x = at$x[first], y = at$y[first])
}

# The sums of `weights` in each cell and class, as a matrix with a row for each cell.
cell_sums <- function(weights, cells, count, classes = 1L, width = 1L) {
  places <- cells + count * (classes - 1L)
  if (length(weights) == 1) {
    return(matrix(weights * tabulate(places, count * width), count))
  }
  sums <- numeric(count * width)
  sums[unique(places)] <- rowsum(weights, places, reorder = FALSE)
  matrix(sums, count)
}

# One fold's tables. `values`, `area` and `cells` are those of its sites, and `events` are positions
# among them. Its `exact` scores are those of the sites, and not of classes.
fold_tables <- function(values, area, events, cells, count) {
  order <- order(values, method = "radix")
  sorted <- values[order]
  last <- c(which(sorted[-1] != sorted[-length(sorted)]), length(sorted))
  upper <- if (length(area) == 1) last / length(values) else cumsum(area[order])[last] / sum(area)
  lower <- c(0, upper[-length(upper)])
  run <- integer(length(values))
  run[order] <- rep.int(seq_along(last), diff(c(0L, last)))
  own <- run[events]
  ranks <- pmin(as.integer(rank_classes * (lower + upper) / 2) + 1L, rank_classes)[run]
  span <- max(sorted[length(sorted)] - sorted[1], 1e-300)
  sizes <- pmin(as.integer(size_classes * (values - sorted[1]) / span) + 1L, size_classes)
  rates <- values[events] / (sum(values * area) / sum(area + 0 * values))
  logs <- if (sorted[1] >= 0 && sorted[length(sorted)] > 0) {
    log2(replace(rates, rates == 0, zero_rate))
  } else {
    NA * rates
  }
  best <- pmin(pmax((upper[own] - 0.9) / pmax(upper[own] - lower[own], 1e-300), 0), 1)
  by <- function(weights, rows, ...) cell_sums(weights, cells[rows], count, ...)
  list(
    area = by(area, TRUE, ranks, rank_classes), events = by(1, events, ranks[events], rank_classes),
    sized_area = by(area, TRUE, sizes, size_classes),
    sized_events = by(1, events, sizes[events], size_classes),
    mass = by(values * area, TRUE), logs = by(c(logs, 0), c(events, 1L)),
    zeros = sum(rates == 0, na.rm = TRUE),
    curve = captured_shares(upper, tabulate(own, length(upper))),
    exact = c(gain = mean(logs), auc = mean(lower[own] + upper[own]) / 2, captured = mean(best))
  )
}

cell_tables <- c("area", "events", "sized_area", "sized_events", "mass", "logs")

# An event where a map is zero counts as if it were this share of its mean.
zero_rate <- 1e-3

capture_steps <- seq(0, 1, 0.01)

# The share of the events in the best of each share of the area. Tied places are taken evenly.
captured_shares <- function(upper, events) {
  kept <- events > 0 | c(events[-1] > 0, TRUE)
  below <- cumsum(events)[kept] / sum(events)
  1 - stats::approx(c(0, upper[kept]), c(0, below), 1 - capture_steps, rule = 2, ties = max)$y
}

# The scores of some folds together, from the cells that are `kept`.
table_scores <- function(folds, kept = TRUE) {
  own <- function(fold) {
    sums <- lapply(fold[cell_tables], function(table) colSums(table[kept, , drop = FALSE]))
    count <- sum(sums$events)
    if (count == 0 || sum(sums$area) == 0) {
      return(numeric(4 + 2 * size_classes))
    }
    upper <- cumsum(sums$area) / sum(sums$area)
    width <- sums$area / sum(sums$area)
    moved <- sums$mass / sum(sums$area) / (sum(fold$mass) / sum(fold$area))
    c(
      count, sums$logs - count * log2(max(moved, 1e-9)), sum(sums$events * (upper - width / 2)),
      sum(sums$events * pmin(pmax((upper - 0.9) / pmax(width, 1e-12), 0), 1)),
      count * sums$sized_area / sum(sums$area), sums$sized_events
    )
  }
  sums <- Reduce(`+`, lapply(folds, own))
  sized <- matrix(sums[-(1:4)], size_classes)
  c(
    gain = sums[2] / sums[1], auc = sums[3] / sums[1], boyce = binned_boyce(sized[, 1], sized[, 2]),
    captured = sums[4] / sums[1]
  )
}

# As boyce_index(), from classes of equal width.
binned_boyce <- function(area, events) {
  first <- round(seq(0, 0.9, length.out = 101) * size_classes)
  within <- function(weights) {
    diff(matrix(c(0, cumsum(weights))[1 + rbind(first, first + size_classes / 10)], 2))
  }
  used <- within(area > 0) > 0
  ratio <- signif(within(events) / within(area), 10)[used]
  if (length(unique(ratio)) > 1) stats::cor(ratio, first[used], method = "spearman") else NA_real_
}

# The `scores` of the folds together, and what they are `without` each part of the data, for each
# way of parting it: small squares, large ones and, if the folds are not regions, the folds.
jackknifed <- function(folds, cells, by_fold) {
  sizes <- vapply(folds, function(fold) sum(fold$events), 1)
  whole <- table_scores(folds)
  scores <- replace(
    whole, names(folds[[1]]$exact), vapply(folds, `[[`, numeric(3), "exact") %*% sizes / sum(sizes)
  )
  squares <- lapply(2:3, function(side) {
    square <- paste(cells$x %/% side, cells$y %/% side)
    merged <- lapply(folds, function(fold) lapply(fold[cell_tables], rowsum, square))
    vapply(seq_along(unique(square)), function(k) table_scores(merged, -k), whole)
  })
  others <- if (by_fold && length(folds) >= 3) {
    vapply(seq_along(folds), function(k) table_scores(folds[-k]), whole)
  }
  list(scores = scores, without = c(squares, if (!is.null(others)) list(others)))
}

# The `margin` of a 95 % interval and the `p.value` of zero, from whichever way of leaving parts out
# gives the widest. A few parts that make most of the variance leave few degrees of freedom.
jackknife_test <- function(estimate, without) {
  one <- function(values) {
    squares <- (values[is.finite(values)] - mean(values[is.finite(values)]))^2
    count <- length(squares)
    if (count < 3 || is.na(estimate)) {
      return(c(margin = NA, p.value = NA))
    }
    error <- sqrt((count - 1) / count * sum(squares))
    freedom <- min(count - 1, max(3 * sum(squares)^2 / max(sum(squares^2), 1e-300) - 2, 2))
    p_value <- if (abs(estimate) < 1e-12) 1 else 2 * stats::pt(-abs(estimate) / error, freedom)
    c(margin = stats::qt(0.975, freedom) * error, p.value = p_value)
  }
  tests <- vapply(without, one, numeric(2))
  tests[, c(which.max(tests["margin", ]), 1)[1]]
}
