# Pieces that the charts share.

colours <- list(
  more = "#B2182B", fewer = "#2166AC", band = "grey72", wide_band = "grey89",
  # The darkest are left out, so that events can be seen on all of them.
  sequential = grDevices::hcl.colors(170, "YlGnBu", rev = TRUE)[1:128],
  diverging = grDevices::hcl.colors(129, "Blue-Red 3")[17:113]
)

# The first eight are those of Okabe and Ito, which colour-blind readers can tell apart.
group_colours <- function(count) {
  safe <- unname(grDevices::palette.colors(8))[c(6, 7, 4, 8, 2, 3, 1, 5)]
  if (count <= 8) safe[seq_len(count)] else grDevices::hcl.colors(count, "viridis")
}

# The caller's `...` may hold only what some plotting function takes.
check_graphics <- function(...) {
  takers <- list(
    sys.function(-1), graphics::plot.default, graphics::image.default, spatstat.geom::plot.im
  )
  known <- c(names(graphics::par()), unlist(lapply(takers, function(f) names(formals(f)))))
  check_names(...names(), known)
}

# Calls `draw` with defaults that the user's `...` override.
draw_with <- function(draw, defaults, ...) do.call(draw, utils::modifyList(defaults, list(...)))

# The factor, up to one, by which some text must shrink to fit in so many `inches`.
fitting_size <- function(text, inches) {
  min(1, 0.96 * inches / max(graphics::strwidth(text, "inches"), 1e-9))
}

# An empty chart. The `defaults` are those of plot(), with the ranges as `x` and `y`. `ticks` has a
# function for each of "x" and "y" that is labelled in a way of ours. The `margins` may be a
# function,
# which is called once the figure's size is known.
open_chart <- function(defaults, ..., ticks = list(), margins = c(3.5, 3.5, 2, 1)) {
  chart <- utils::modifyList(c(defaults, list(font.main = 1)), list(...))
  some <- function(pattern) chart[grep(pattern, names(chart))]
  graphics::par(mar = numeric(4))
  graphics::plot.new()
  if (is.function(margins)) margins <- margins()
  # A top margin of other than two lines holds a legend, and a title goes above that.
  margins[3] <- margins[3] + 1.4 * (margins[3] != 2 && !is.null(chart$main))
  room <- graphics::par("fin") / text_line() / c(sum(margins[c(2, 4)]), sum(margins[c(1, 3)]))
  graphics::par(mar = margins * min(1, 0.8 * room))
  limits <- lapply(c("x", "y"), chart_limits, chart)
  do.call(graphics::plot.window, c(limits, some("^(log|asp|[xy]axs)$")))
  for (side in which(!isFALSE(chart$axes) & c(chart$xaxt %||% "", chart$yaxt %||% "") != "n")) {
    draw <- ticks[[c("x", "y")[side]]] %||% graphics::axis
    do.call(draw, c(side, some("[.]axis$|^(las|tck|tcl|family)$")))
  }
  if (!isFALSE(chart$frame.plot %||% chart$axes)) do.call(graphics::box, some("^bty$"))
  if (!isFALSE(chart$ann)) draw_labels(chart)
}

# The height of a line of text, in inches.
text_line <- function() graphics::par("cin")[2] * graphics::par("cex")

chart_limits <- function(axis, chart) {
  limits <- chart[[paste0(axis, "lim")]] %||% range(chart[[axis]], finite = TRUE)
  logarithmic <- grepl(axis, chart[["log"]] %||% "")
  if (logarithmic) replace(limits, limits <= 0, max(limits) / 1000) else limits
}

# A chart's title and the names of its axes, shrunk if they are too long.
draw_labels <- function(chart) {
  inches <- graphics::par("pin") + 2 * text_line()
  fits <- function(text, inches) if (is.null(text)) 1 else fitting_size(text, inches)
  sizes <- list(
    cex.main = 1.15 * fits(chart$main, inches[1] / 1.15),
    cex.lab = min(fits(chart$xlab, inches[1]), fits(chart$ylab, inches[2]))
  )
  style <- utils::modifyList(sizes, chart[grep("[.](main|lab|sub)$|^family$", names(chart))])
  write <- function(labels) do.call(graphics::title, c(labels, style), quote = TRUE)
  write(chart[intersect(names(chart), c("xlab", "ylab", "sub"))])
  if (!is.null(chart$main)) write(list(main = chart$main, line = graphics::par("mar")[3] - 1.4))
}

# An axis whose labels are the values times a `factor`, at round values or `at` some.
scaled_axis <- function(factor, at = NULL) {
  function(side, ...) {
    ends <- graphics::par("usr")[2 * side - 1:0]
    log <- graphics::par(c("xlog", "ylog")[side])
    ends <- if (log) ends + log10(factor) else ends * factor
    ticks <- if (is.null(at)) grDevices::axisTicks(ends, log) else at * factor
    graphics::axis(side, ticks / factor, plain_number(ticks, if (is.null(at)) 6 else 3), ...)
  }
}

# An axis whose limits or label the user has `given` keeps the units of the data.
is_own_axis <- function(axis, given) any(paste0(axis, c("lim", "lab")) %in% given)

# The `label` and the `axis` of some distances.
distance_axis <- function(text, distances, units, given, at = NULL) {
  unit <- readable_unit(max(distances), units, is_own_axis("x", given))
  label <- if (is.null(unit$name)) text else paste0(text, " (", unit$name, ")")
  list(label = label, axis = scaled_axis(unit$factor, at))
}

# A chart with a row for each of the `labels`, the first at the top. Long ones are wrapped and
# shrunk, and never cut. Gives the rows' places.
open_rows <- function(labels, defaults, ..., ticks = list(), top = 2) {
  at <- rev(seq_along(labels))
  forms <- lapply(1:3, function(lines) vapply(labels, folded, "", lines))
  best <- function() {
    figure <- graphics::par("fin")
    height <- (figure[2] / text_line() - 4.9 - top) / length(at) / (1.15 * 1:3 - 0.15)
    sizes <- pmin(vapply(forms, fitting_size, 1, 0.45 * figure[1]), height)
    list(labels = forms[[which.max(sizes)]], size = max(sizes, 0.2))
  }
  margins <- function() {
    width <- max(graphics::strwidth(best()$labels, "inches", best()$size))
    c(3.5, width / text_line() + 1.3, top, 1)
  }
  ticks$y <- function(...) {
    graphics::axis(
      2, at, best()$labels, las = 1, tick = FALSE, cex.axis = best()$size, gap.axis = -1
    )
  }
  open_chart(c(defaults, list(y = range(at) + c(-0.5, 0.5))), ..., ticks = ticks, margins = margins)
  at
}

# A long name on up to so many `lines`, broken after a space or a mark.
folded <- function(name, lines) {
  if (lines == 1 || nchar(name) < 16) {
    return(name)
  }
  words <- strsplit(gsub("([ _.,/-])", "\\1\001", name), "\001")[[1]]
  line <- ceiling((cumsum(nchar(words)) - nchar(words) / 2) / nchar(name) * lines)
  paste(trimws(tapply(words, line, paste, collapse = "")), collapse = "\n")
}

# A band between two curves, broken where they are missing.
draw_band <- function(x, lo, hi, col) {
  known <- is.finite(lo + hi)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(c(x[run], rev(x[run])), c(lo[run], rev(hi[run])), col = col, border = NA)
  }
}

# A chart's main curve, in the user's colour and style if any were given.
draw_curve <- function(x, y, ..., colour = "black") {
  given <- list(...)
  style <- given[intersect(names(given), c("col", "lwd", "lty"))]
  do.call(graphics::lines, utils::modifyList(list(x = x, y = y, lwd = 2, col = colour), style))
}

# The events' values along the foot of a chart; of very many, evenly spaced quantiles.
draw_rug <- function(values, colour = "black", ...) {
  if (length(values) > 400) values <- stats::quantile(values, stats::ppoints(400), names = FALSE)
  faint <- grDevices::adjustcolor(colour, if (length(values) > 60) 0.3 else 0.7)
  if (length(values) > 0) graphics::rug(values, quiet = TRUE, col = faint, ...)
}

# A legend above the chart, in as many rows as its width needs.
draw_legend <- function(labels, ..., rows = 1) {
  legend <- function(...) {
    graphics::legend(
      graphics::grconvertX(0.5, "nfc"), graphics::grconvertY(1, "npc"), labels, ...,
      xjust = 0.5, yjust = 0, ncol = ceiling(length(labels) / rows), bty = "n", xpd = NA
    )
  }
  width <- legend(..., plot = FALSE)$rect$w / diff(
    graphics::par("usr")[1:2]
  ) * graphics::par("pin")[1]
  legend(..., cex = min(0.9, 0.96 * graphics::par("fin")[1] / abs(width)))
}

# The observed statistic in its null distribution: the replicates, or the normal limit in `moments`.
# With a reach it is the p-value at several. NULL if the test has none of these.
calibration_panel <- function(test) {
  if (!is.null(test[["by_reach"]])) {
    panel(function(...) draw_profile(test, ...))
  } else if (length(test[["replicates"]]) > 0 || !is.null(test[["moments"]])) {
    panel(function(...) draw_calibration(test, ...))
  }
}

draw_calibration <- function(test, ..., heading = p_text(test$p.value), counted = "Replicates") {
  observed <- unname(test$statistic)
  simulated <- length(test$replicates) > 0
  if (simulated) {
    bars <- graphics::hist(test$replicates, breaks = 25, plot = FALSE)
    shape <- list(x = bars$breaks, y = bars$counts)
  } else {
    u <- seq(-4, 4, length.out = 201)
    sd <- test$moments[["sd"]]
    shape <- list(x = test$moments[["mean"]] + sd * u, y = stats::dnorm(u) / sd)
  }
  # The statistic has no unit that means anything, so a power of ten keeps its labels short.
  ends <- range(shape$x, observed)
  power <- floor(log10(max(abs(ends), 1e-300)))
  if (abs(power) <= 2 || all(ends == 0) || is_own_axis("x", ...names())) power <- 0
  name <- names(test$statistic)
  open_chart(list(
    x = ends, y = c(0, max(shape$y)), main = heading, bty = "n",
    xlab = if (power == 0) name else bquote(.(name) ~ "/" ~ 10^.(power)),
    ylab = if (simulated) counted else "Normal limit"
  ), ..., ticks = list(x = scaled_axis(10^-power)))
  if (simulated) {
    fill <- list(...)$col %||% colours$band
    graphics::rect(utils::head(shape$x, -1), 0, shape$x[-1], shape$y, col = fill, border = NA)
  } else {
    draw_curve(shape$x, shape$y, ...)
  }
  graphics::abline(v = observed, col = colours$more, lwd = 2)
}

# The p-value over a range of reaches, with the one used marked.
draw_profile <- function(test, ...) {
  profile <- test$by_reach
  reach <- distance_axis("Reach", profile$reach, test$units, ...names(), profile$reach)
  open_chart(list(
    x = range(profile$reach), y = c(min(profile$p.value, 0.005), 1), log = "xy", xlab = reach$label,
    ylab = "p-value",
    main = paste(p_text(test$p.value), "at", distance_text(test$reach, test$units))
  ), ..., ticks = list(x = reach$axis, y = scaled_axis(1, c(0.001, 0.01, 0.05, 0.2, 1))))
  draw_curve(profile$reach, profile$p.value, ...)
  graphics::points(profile$reach, profile$p.value, pch = 21, bg = "white")
  graphics::abline(h = 0.05, lty = 2)
  graphics::points(test$reach, test$p.value, pch = 19, cex = 1.4, col = colours$more)
}

category_labels <- function(table) {
  do.call(paste, c(unname(as.list(table$categories)), sep = ", "))
}
