# Maps, with their colour scales and what is drawn on them.

# A panel of the `images` in the window of a `grid`.
map_panel <- function(grid, draw) {
  size <- grid$shape * grid$step
  panel(draw, TRUE, min(max(size[1] / size[2], 0.15), 8))
}

# The unit of a map of intensities on this grid. It is chosen when their size is known.
intensity_unit <- function(grid, before = "events", after = NULL) {
  function(size, own = FALSE) {
    area <- readable_area(size, grid, own)
    list(factor = area$factor, text = paste(c(before, "per", area$name, after), collapse = " "))
  }
}

plain_unit <- function(text) function(...) list(factor = 1, text = text)

# One colour scale for some maps, which a few extreme pixels do not set. Its `power` gives the
# middle value at least a quarter of the way up.
colour_scale <- function(images, signed = FALSE) {
  values <- lapply(images, function(image) abs(image$v[!is.na(image$v)]))
  top <- max(vapply(values, stats::quantile, 1, 0.999), 0, na.rm = TRUE)
  if (top == 0) top <- max(unlist(values), 0)
  if (top == 0) top <- 1
  middle <- stats::median(unlist(lapply(values, function(v) v[v > 1e-6 * top]))) / top
  power <- if (isTRUE(middle < 0.15)) max(log(0.25) / log(middle), 0.2) else 1
  list(top = top, power = if (signed) max(power, 0.5) else power, signed = signed)
}

stretched <- function(values, scale) sign(values) * pmin(abs(values) / scale$top, 1)^scale$power

# Round values that lie well apart on a scale whose top is `top`.
scale_ticks <- function(top, scale) {
  if (scale$power == 1) {
    ticks <- pretty(c(-scale$signed, 1) * top, 4)
    return(ticks[abs(ticks) <= top])
  }
  power <- floor(log10(top))
  round <- c(floor(top / 10^power) * 10^power, outer(c(5, 2, 1), 10^(power - 0:6)))
  gap <- if (scale$signed) 0.3 else 0.16
  kept <- Reduce(function(kept, value) {
    place <- (c(value, utils::tail(kept, 1)) / top)^scale$power
    if (value <= top && place[1] > gap && all(diff(place) > gap)) c(kept, value) else kept
  }, round, numeric())
  sort(c(0, kept, if (scale$signed) -kept))
}

# A map with its colour ribbon, whose `unit` goes under the title. A signed scale is white at zero.
draw_map <-
  function(image, title, ..., scale = colour_scale(list(image)), unit = plain_unit(NULL)) {
  graphics::par(mar = c(0.3, 0.3, 2.8, 2.6))
  given <- list(...)
  unit <- unit(scale$top, "zlim" %in% names(given))
  if (scale$signed) given$log <- NULL
  stretches <- if (!is.null(attr(image, "network"))) valued_stretches(image)
  image <- cropped(structure(image, class = "im"), given$xlim, given$ylim)
  defaults <- list(
    col = if (scale$signed) colours$diverging else colours$sequential, box = FALSE,
    ribscale = unit$factor, ribargs = list(las = 1), ribsep = 0.03, ribwid = 0.035
  )
  own_scale <- c("zlim", "log", "breaks", "gamma", "ribargs", "ribscale", "valuesAreColours")
  if (!any(own_scale %in% names(given)) && !inherits(given$col, c("colourmap", "function"))) {
    ticks <- scale_ticks(scale$top * unit$factor, scale)
    image$v[] <- stretched(image$v, scale)
    if (!is.null(stretches)) stretches$values <- stretched(stretches$values, scale)
    defaults[c("zlim", "ribscale")] <- list(c(-scale$signed, 1), 1)
    defaults$ribargs[c("at", "labels")] <- list(
      stretched(ticks / unit$factor, scale), plain_number(ticks)
    )
  }
  given[c("main", "xlim", "ylim")] <- list("", NULL, NULL)
  key <- do.call(
    function(...) spatstat.geom::plot.im(image, ...), utils::modifyList(defaults, given)
  )
  draw_map_title(list(...)$main %||% title, unit$text, image$yrange[2])
  do.call(graphics::clip, as.list(c(image$xrange, image$yrange)))
  if (!is.null(stretches)) draw_stretches(stretches, image, key, isTRUE(given$log))
}

# A network's map is drawn on its lines, in the colours of the `key`, over the pixels of its
# `image`.
draw_stretches <- function(stretches, image, key, log = FALSE) {
  graphics::rect(
    image$xrange[1], image$yrange[1], image$xrange[2], image$yrange[2], col = "white",
    border = "white"
  )
  ends <- stretches$ends
  values <- if (log) log10(stretches$values) else stretches$values
  limits <- attr(key, "stuff")$breaks
  if (length(limits) > 0) values <- pmin(pmax(values, min(limits)), max(limits))
  crowding <- sum(segment_lengths(ends)) / lines_extent(ends) / min(graphics::par("pin"))
  width <- min(max(40 / crowding, 0.5), 4)
  draw <- function(...) graphics::segments(ends[, 1], ends[, 2], ends[, 3], ends[, 4], ...)
  draw(col = "grey60", lwd = width + min(width / 2, 1.2))
  draw(col = key(values), lwd = width)
}

cropped <- function(image, xlim, ylim) {
  if (is.null(xlim) && is.null(ylim)) {
    return(image)
  }
  frame <- spatstat.geom::owin(xlim %||% image$xrange, ylim %||% image$yrange)
  blaming("xlim", "or `ylim` leaves nothing of the map", image[frame, drop = FALSE, tight = TRUE])
}

# The title stands just above the map, which may not reach the `top` of its panel.
draw_map_title <- function(title, unit, top) {
  line <- diff(graphics::grconvertY(c(0, text_line()), "inches"))
  middle <- graphics::grconvertX(0.5, "nfc")
  write <- function(text, lines, size) {
    size <- size * fitting_size(text, graphics::par("fin")[1] / size)
    graphics::text(middle, top + lines * line, text, cex = size, adj = c(0.5, 0), xpd = NA)
  }
  if (!is.null(unit)) write(unit, 0.35, 0.9)
  write(title, if (is.null(unit)) 0.5 else 1.35, 1.15)
}

# Panels of maps on one colour scale, named as the `titles` are. `then` is called with each map's
# number, to draw on it. The `images` are made only if one is drawn.
map_panels <- function(grid, images, titles, unit, then = identity) {
  delayedAssign("scale", colour_scale(images))
  one <- function(k) {
    map_panel(grid, function(...) {
      draw_map(images[[k]], titles[[k]], ..., scale = scale, unit = unit)
      then(k)
    })
  }
  stats::setNames(lapply(seq_along(titles), one), names(titles) %||% titles)
}

draw_signed <- function(image, title, ..., unit = plain_unit(NULL), stretch = FALSE) {
  scale <- colour_scale(list(image), TRUE)
  if (!stretch) scale$power <- 1
  draw_map(image, title, ..., scale = scale, unit = unit)
}

draw_difference <- function(image, other, ..., unit) {
  top <- colour_scale(list(image, other))$top
  image$v <- image$v - other$v
  if (!is.null(attr(image, "network"))) {
    attr(image, "network")$values <- attr(image, "network")$values - attr(other, "network")$values
  }
  draw_signed(image, "Difference", ..., unit = function(size, own) unit(top, own), stretch = TRUE)
}

# The events as dots on the latest map, smaller if they are many; of very many, an even sample.
draw_events <- function(domain) {
  events <- domain$events
  shown <- unique(round(seq(1, length(events$x), length.out = min(length(events$x), 5000))))
  xy <- on_ground(domain$grid, lapply(events[c("x", "y")], `[`, shown))
  size <- 4 * sqrt(prod(graphics::par("pin")) / max(length(shown), 1)) / graphics::par("cex")
  graphics::points(xy, pch = 16, cex = min(max(size, 0.25), 0.6), col = "#000000A0")
}

# Outlines where an image is above `critical`, and below its negative.
draw_outlines <- function(image, critical) {
  values <- t(image$v)
  values[is.na(values)] <- 0
  # A border of zeros closes the outlines that reach the edge.
  values <- rbind(0, cbind(0, values, 0), 0)
  pad <- function(centres, step) c(centres[1] - step, centres, centres[length(centres)] + step)
  x <- pad(image$xcol, image$xstep)
  y <- pad(image$yrow, image$ystep)
  for (sign in c(1, -1)[c(max(values), -min(values)) > critical]) {
    for (line in grDevices::contourLines(x, y, sign * values, levels = critical)) {
      graphics::lines(line, lwd = 1.5, col = if (sign > 0) "#67001F" else "#053061")
    }
  }
}

# The panel of a fit's intensity with its events: of the `pattern`, or of the largest.
fit_panel <- function(fit, pattern, title) {
  if (has_blocks(fit$domain) || !is.null(pattern)) {
    k <- pattern_number(pattern %||% which.max(pattern_sizes(fit$domain)), fit$domain)
    title <- paste0(title, ": ", fit$domain$patterns$names[k])
    fit <- fit_of_pattern(fit, k)
    fit$domain$patterns$copies <- 1
  }
  grid <- fit$domain$grid
  map_panel(grid, function(...) {
    draw_map(grid_image(grid, fit_intensity(fit)), title, ..., unit = intensity_unit(grid))
    draw_events(fit$domain)
  })
}

# A map of a few classes, with a key above it.
draw_classes <- function(image, title, shades, ...) {
  graphics::par(mar = c(0.3, 0.3, 3.4, 0.3))
  given <- utils::modifyList(list(col = shades, box = FALSE, ribbon = FALSE), list(...))
  key <- do.call(function(...) spatstat.geom::plot.im(image, ...), replace(given, "main", ""))
  if (!is.null(attr(image, "network"))) draw_stretches(valued_stretches(image), image, key)
  line <- diff(graphics::grconvertY(c(0, text_line()), "inches"))
  graphics::legend(
    mean(image$xrange), image$yrange[2], levels(image), fill = given$col, border = NA, horiz = TRUE,
    xjust = 0.5, yjust = 0, bty = "n", xpd = NA
  )
  draw_map_title(given$main %||% title, NULL, image$yrange[2] + 1.6 * line)
}
