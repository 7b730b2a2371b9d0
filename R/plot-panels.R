# A plot is a named list of panels. This lays them out on the device, or draws those in `which`.

#' Panels of a plot
#'
#' Most results plot as several panels, which are laid out to suit the window and the device.
#' `which` chooses some of them by name or number, and an unknown name lists those that there are.
#'
#' A single panel takes the usual graphical arguments, such as `main`, `xlab`, `xlim` and `col`. It
#' fills the next figure of your own `par(mfrow)`, and you can add points or lines to it in the
#' units of your data. With several panels, the arguments go to the maps or the main curves.
#'
#' Axes and colour scales are labelled in readable units, such as km and events per hectare. Where a
#' few peaks would take up a map's colours, the scale is stretched at its low end, and its labels
#' are then unevenly spaced. Give `zlim` or `log = TRUE` for a scale of your own. Limits are in the
#' units of your data, and an axis whose limits or label you give is shown in those.
#'
#' @param x A result of ppgof.
#' @param ... Graphical arguments.
#' @param which `NULL`, or the names or numbers of the panels to draw.
#' @return `x`, invisibly.
#' @name plot_panels
#' @examples
#' library(spatstat)
#' fit <- intensity_model(bei, bei.extra)
#' plot(fit, which = "map", main = "Beilschmiedia")
#' plot(fit, which = "grad", xlab = "Slope")
NULL

# `draw` takes graphical arguments. Among other panels it gets the user's only if it is a `main`
# one. A map has the `aspect` of its window: the width over the height.
panel <- function(draw, main = FALSE, aspect = NA) list(draw = draw, main = main, aspect = aspect)

draw_panels <- function(panels, which, ..., heading = NULL) {
  panels <- chosen_panels(Filter(length, panels), which)
  # An axis then reads 0.001, and not 1e-03.
  rlang::local_options(scipen = max(getOption("scipen"), 5))
  if (length(panels) == 1) {
    old <- graphics::par(mar = graphics::par("mar"), mgp = c(2.2, 0.7, 0))
    on.exit(restore_margins(old), add = TRUE)
    return(panels[[1]]$draw(...))
  }
  old <- graphics::par(c("mfrow", "mar", "mgp", "cex", "oma"))
  on.exit(graphics::par(old), add = TRUE)
  headed <- is.null(which) && !is.null(heading)
  lay_out(vapply(panels, `[[`, 1, "aspect"), headed)
  for (own in panels) if (own$main) own$draw(...) else own$draw()
  if (headed) {
    size <- fitting_size(heading, graphics::par("din")[1]) * graphics::par("cex")
    graphics::mtext(heading, outer = TRUE, line = 0.4, cex = min(1, 1.2 * size))
  }
}

chosen_panels <- function(panels, which) {
  names(panels) <- make.unique(names(panels))
  if (is.null(which)) {
    return(Filter(function(own) !isTRUE(own$spare), panels))
  }
  k <- match(
    which, if (is.character(which)) names(panels) else if (is.numeric(which)) seq_along(panels)
  )
  if (length(k) == 0 || anyNA(k)) {
    stop_input("which", "must name or number some of the panels: {.val {names(panels)}}.")
  }
  check_limit(length(k), "panels", "which", "panels", "Choose fewer.")
  panels[k]
}

# The panels after the first `shown` are drawn only if they are asked for.
with_spares <- function(panels, shown) {
  spare <- seq_along(panels) > shown
  replace(panels, spare, lapply(panels[spare], c, spare = TRUE))
}

# Puts the margins back, and moves the coordinates with them, so that the user can add to the plot.
restore_margins <- function(old) {
  before <- graphics::par("plt", "usr")
  graphics::par(old)
  after <- graphics::par("plt")
  moved <- function(k) {
    before$usr[k[1]] + (after[k] - before$plt[k[1]]) * diff(before$usr[k]) / diff(before$plt[k])
  }
  usr <- c(moved(1:2), moved(3:4))
  if (all(is.finite(usr)) && usr[1] != usr[2] && usr[3] != usr[4]) graphics::par(usr = usr)
}

lay_out <- function(aspects, headed) {
  size <- graphics::par("din") - c(0, 0.3 * headed)
  text <- min(max(sqrt(prod(size) / length(aspects)) / 3.8, 0.55), 0.9)
  if (!anyNA(aspects) && length(unique(aspects)) == 1 && length(aspects) > 3) {
    return(lay_out_evenly(length(aspects), aspects[1], size, text, headed))
  }
  choices <- row_choices(length(aspects))
  plans <- Map(sized_rows, rep(choices, each = 2), c(1, 0.5), MoreArgs = list(aspects, size, text))
  best <- plans[[which.max(vapply(plans, `[[`, 1, "score"))]]
  columns <- function(members) {
    ends <- cumsum(best$widths[members]) / sum(best$widths[members])
    members[findInterval((1:120 - 0.5) / 120, ends) + 1]
  }
  graphics::layout(do.call(rbind, lapply(best$rows, columns)), heights = best$heights)
  graphics::par(cex = text, mgp = c(2.2, 0.7, 0), oma = c(0, 0, 2 * headed, 0))
}

# Maps of one shape all get one size, even if that leaves the last row short.
lay_out_evenly <- function(count, aspect, size, text, headed) {
  rows <- seq_len(count)
  heights <- pmin(
    size[2] / rows - 0.7 * text, (size[1] / ceiling(count / rows) - 0.75 * text) / aspect
  )
  graphics::par(mfrow = c(which.max(heights), ceiling(count / which.max(heights))))
  graphics::par(cex = text, mgp = c(2.2, 0.7, 0), oma = c(0, 0, 2 * headed, 0))
}

# Ways to break `count` panels into rows, each as the row of every panel. Of a few panels, all ways.
row_choices <- function(count) {
  if (count > 9) {
    return(lapply(seq_len(count), function(rows) ceiling(seq_len(count) * rows / count)))
  }
  breaks <- function(code) cumsum(c(1, bitwAnd(code, 2^(seq_len(count - 1) - 1)) > 0))
  lapply(seq_len(2^(count - 1)) - 1, breaks)
}

# Each row fills the device's width, and one of charts alone gets only a share of its height, the
# `squeeze`. The `score` is high if every panel draws on a large area, and the maps on equal ones.
sized_rows <- function(row, squeeze, aspects, size, text) {
  chart <- is.na(aspects)
  aspects[chart] <- 1.35
  across <- text * ifelse(chart, 0.95, 0.75)
  down <- text * ifelse(chart, 1.2, 0.7)
  rows <- split(seq_along(row), row)
  natural <- vapply(rows, function(k) max(size[1] - sum(across[k]), 0.01) / sum(aspects[k]), 1)
  margins <- vapply(rows, function(k) max(down[k]), 1)
  wanted <- natural * vapply(rows, function(k) if (all(chart[k])) squeeze else 1, 1)
  heights <- margins + wanted * max(size[2] - sum(margins), 0.01) / sum(wanted)
  widths <- across + aspects * natural[row]
  inner <- list(width = aspects * natural[row], height = heights[row] - down)
  # A chart can be somewhat wider or taller than it would like.
  slack <- ifelse(chart, 1.5, 1)
  areas <- pmin(inner$width, inner$height * aspects * slack) *
    pmin(inner$height, inner$width / aspects * slack)
  maps <- log(areas)[!chart | all(chart)]
  score <- mean(log(areas)) + 0.3 * min(log(areas)) + min(maps) - 0.3 * diff(range(maps))
  list(rows = rows, heights = heights, widths = widths, score = score)
}
