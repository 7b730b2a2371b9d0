#' @export
print.data_record <- function(x, ...) {
  check_format(x)
  print_record(x)
  if (length(x$picture$layers) > 0) {
    print_step(new_step("plot() draws the events and the window over each layer"))
  }
  invisible(x)
}

# An earlier release kept no record.
print_record <- function(record) {
  if (is.null(record)) {
    return(invisible())
  }
  facts <- record$facts
  inputs <- split(facts, factor(facts$input, unique(facts$input)))
  lines <- lapply(inputs, function(own) {
    values <- split(own$value, factor(own$item, unique(own$item)))
    paste0(names(values), ": ", vapply(values, some_of, "", 3))
  })
  # The layers of one stack are described together.
  alike <- split(names(lines), match(lines, unique(lines)))
  describe <- function(names) {
    c(if (length(names) > 1) paste("Layers:", some_of(names, 12)), lines[[names[1]]])
  }
  rows <- lapply(alike, describe)
  names(rows) <- vapply(alike, function(names) {
    if (length(names) > 1) paste(length(names), "layers") else strtrim(names, 18)
  }, "")
  rows <- c(
    rows, list(Dropped = dropped_text(record$dropped), Notes = utils::head(record$notes, 12))
  )
  print_answer("What was read?", NULL, rows)
}

dropped_text <- function(dropped) {
  if (nrow(dropped) == 0) {
    return("No row")
  }
  input <- sub("\\[\\[.*", "", dropped$input)
  groups <- split(dropped$row, paste0(" of ", input, ": ", dropped$reason))
  listed <- !any(input != dropped$input)
  rows <- vapply(
    groups,
    function(own) sprintf(" (row%s %s)", if (length(own) > 1) "s" else "", some_of(sort(own))), ""
  )
  paste0(big_number(lengths(groups)), names(groups), if (listed) rows)
}

#' @export
as.data.frame.data_record <- function(x,
                                      row.names = NULL, # nolint: object_name_linter.
                                      optional = FALSE, ...) {
  check_format(x)
  x$facts
}

#' @rdname check_data
#' @export
plot.data_record <- function(x, ..., which = NULL) {
  check_graphics(...)
  check_format(x)
  picture <- x$picture %||% stop_input("x", "is the record of data that have no map.")
  layers <- if (length(picture$layers) > 0) picture$layers else list(events = NULL)
  frame <- picture_frame(picture)
  one <- function(layer, name) {
    aspect <- min(max(diff(frame$x) / diff(frame$y), 0.2), 6)
    panel(function(...) draw_sketch(picture, frame, layer, name, ...), TRUE, aspect)
  }
  draw_panels(with_spares(Map(one, layers, names(layers)), 12), which, ...)
  if (is.null(which) && length(layers) > 12) {
    tell_user("Drew 12 of {length(layers)} layers. Choose others with `which`.")
  }
  invisible(x)
}

# The window's frame, and as much again for the dropped events.
picture_frame <- function(picture) {
  all <- do.call(rbind, c(picture$outlines, list(cbind(picture$xrange, picture$yrange))))
  ends <- function(k) {
    own <- range(all[, k])
    wide <- range(own, picture$dropped[, k], finite = TRUE)
    pmin(pmax(wide, own[1] - diff(own) / 2), own[2] + diff(own) / 2)
  }
  list(x = ends(1), y = ends(2))
}

draw_sketch <- function(picture, frame, layer, name, ...) {
  if (!is.null(layer)) {
    span <- if (is.null(layer$levels)) paste(plain_number(layer$range), collapse = " to ")
    name <- sprintf("%s (%s)", name, span %||% paste(length(layer$levels), "categories"))
  }
  # The axes lie along the map, which may not fill its panel.
  beside <- function(side, ...) {
    ticks <- pretty(frame[[side]], 4)
    ticks <- ticks[ticks >= frame[[side]][1] & ticks <= frame[[side]][2]]
    graphics::axis(side, ticks, pos = frame[[3 - side]][1], ...)
  }
  title <- paste(c(name, picture$pattern), collapse = ", ")
  chart <- c(frame, list(main = title, xlab = "", ylab = "", asp = 1, cex.axis = 0.8, bty = "n"))
  open_chart(chart, ..., ticks = list(x = beside, y = beside), margins = c(2, 2, 2, 0.5))
  for (ring in picture$outlines) graphics::polygon(ring, col = "grey80", border = NA)
  if (!is.null(layer)) {
    shades <- if (is.null(layer$levels)) colours$sequential else grDevices::hcl.colors(12, "Set 3")
    bytes <- replace(as.integer(layer$bytes), layer$bytes == 0, NA)
    edges <- function(ends, count) seq(ends[1], ends[2], length.out = count + 1)
    graphics::image(
      edges(picture$xrange, picture$dim[2]), edges(picture$yrange, picture$dim[1]),
      t(matrix(bytes, picture$dim[1])), zlim = c(1, 255), col = shades, add = TRUE, useRaster = TRUE
    )
  }
  for (ring in picture$outlines) graphics::polygon(ring, border = "grey20")
  graphics::points(
    picture$events, pch = 16, cex = if (nrow(picture$events) > 200) 0.45 else 0.8, col = "#000000B0"
  )
  graphics::points(picture$dropped, pch = 4, cex = 0.8, col = colours$more, lwd = 1.5)
}
