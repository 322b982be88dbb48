# Writes the results of R in the current folder. Those that are kept here came from actuar 3.3-2.
library(actuar)

total <- aggregateDist("recursive", model.freq = "poisson", model.sev = c(0, 1), lambda = 745, maxit = 2000)
write.csv(data.frame(k = knots(total), cdf = total(knots(total))), "claims-actuar.csv", row.names = FALSE)

level <- c(0.9, 0.99, 0.995)
capital <- data.frame(level = level, quantile = VaR(total, level, names = FALSE))
write.csv(capital, "claims-capital-actuar.csv", row.names = FALSE)

# A table as a book would print it, with names of its own, semicolons and decimal commas.
printed <- data.frame(defaults = 0:8, probability = sprintf("%.4f", dbinom(0:8, 40, 0.03)))
printed$probability <- chartr(".", ",", printed$probability)
write.csv2(printed, "loans-printed.csv", row.names = FALSE, quote = FALSE)
