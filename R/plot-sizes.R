# Panels that show sizes with their intervals.

draw_shares <- function(shares, ...) {
  graphics::par(mar = c(3.5, 3.5, 3, 1))
  shares <- shares[order(shares$scale), ]
  bottom <- max(min(shares$lo, 0, na.rm = TRUE), min(shares$share, 0, na.rm = TRUE) - 0.25)
  defaults <- list(
    x = range(shares$scale) * c(0.8, 1.25), y = 100 * c(bottom, 1), type = "n", log = "x",
    xaxt = "n", xlab = with_unit("Scale", attr(shares, "units")), ylab = "Share explained (%)",
    main = "Share, with 95% intervals", font.main = 1, las = 1
  )
  draw_with(graphics::plot.default, defaults, ...)
  graphics::axis(1, shares$scale, signif(shares$scale, 3))
  graphics::abline(h = c(0, 100), lty = 3)
  graphics::segments(
    shares$scale, 100 * pmax(shares$lo, bottom - 1), y1 = 100 * shares$hi, lwd = 7,
    col = colours$band, lend = "butt"
  )
  graphics::lines(shares$scale, 100 * shares$share, type = "o", pch = 19, lwd = 2)
  for (scale in shares$scale[is.na(shares$share)]) {
    graphics::text(scale, 50, "nothing to explain", srt = 90, col = "grey40")
  }
}

three_parts <- c("explained", "unexplained", "passing")

draw_parts <- function(shares) {
  graphics::par(mar = c(3.5, 3.5, 3, 1))
  fills <- c(colours$fewer, colours$more, colours$wide_band)
  graphics::barplot(
    100 * t(as.matrix(shares[three_parts])),
    names.arg = signif(shares$scale, 3), col = fills, border = NA, las = 1, ylim = c(0, 100),
    xlab = with_unit("Scale", attr(shares, "units")), ylab = "One pattern's variation (%)"
  )
  graphics::legend(
    "bottom", c("explained", "recurs, unexplained", "passing"),
    fill = fills, border = NA, ncol = 2, inset = 1, bty = "n", xpd = NA, cex = 0.9
  )
}

plot_importance <- function(table) {
  table <- utils::head(table, 10)
  labels <- strtrim(table$name, 18)
  graphics::par(mar = c(3.5, left_margin(labels), 3, 1))
  graphics::barplot(
    100 * rev(table$importance),
    names.arg = rev(labels), horiz = TRUE, las = 1, col = colours$fewer, border = NA,
    xlab = "Importance (%)"
  )
}
