# The papers' questions, put to 34 Junes of large Canadian fires. Needs --data=FOLDER.
source("common.R")
source("canada-data.R")

canada <- canada_junes(option("data", if (quick) mock_canada()))
fires <- canada$junes
set.seed(1)

# Each kind of weather is tested given the other, and its effect is stated for one unit.
effect <- function(name, given = NULL) {
  changes <- c(
    list(given = if (!is.null(given)) canada$weather[given], added = canada$weather[name]),
    if (quick) list(nsim = 4)
  )
  run <- do.call(run_calls, c(list("junes-effect", canada), changes))
  # The later chunks use this one's number of replicates.
  assign("nsim", run$nsim, canada)
  test <- run$value
  ratios <- test$effects[c("ratio", "lo", "hi")]^(1 / test$effects$unit)
  data.frame(covariate = name, given = c(given, "nothing")[1], ratios, p.value = test$p.value)
}
effects <- rbind(
  effect("temperature"), effect("temperature", "precipitation"), effect("precipitation"),
  effect("precipitation", "temperature")
)
save_table(effects, "junes-effects")

enough <- run_calls("junes-suffice", canada)$value
save_table(
  cbind(
    enough$explained, reported = enough$explained$scale == enough$scale, p.value = enough$p.value,
    verdict = enough$verdict, neighbours = length(enough$notes) > 0,
    fires = sum(vapply(fires, npoints, 1)), junes = length(fires)
  ),
  "junes-shares"
)

moved <- run_calls("junes-moved", canada)$value
save_table(cbind(moved$differences[-(1:2)], p.value = moved$p.value), "junes-moved")

grDevices::png(file.path(out, "junes.png"), 1500, 620, res = 150)
plot(enough, which = c("residuals", "parts"))
invisible(grDevices::dev.off())
