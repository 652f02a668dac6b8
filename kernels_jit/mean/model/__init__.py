"""The model of a series: its terms, their penalties, and the residuals and innovations that they leave."""
