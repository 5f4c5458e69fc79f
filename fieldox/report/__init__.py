"""Reports: sessions in; one HTML file, its figures and its tables out."""
