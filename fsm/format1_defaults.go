package fsm

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// A state in format 1 does not hold these, and every CN must assume the same.
// Never change them: change DefaultSettings and defaultFormats.

func format1Settings() Settings {
	return Settings{
		ReservationTTL: 2160 * time.Hour, NodeDownAfter: time.Minute, RepairAfter: 24 * time.Hour,
		AuditEvery: 720 * time.Hour, AuditRate: 50 << 20, DefaultReplicas: 2, ReplicateUpTo: 1 << 30,
		EventRetention: 8760 * time.Hour, MaxReservations: 5_000_000,
	}
}

func format1Formats() map[string]dataone.ObjectFormat {
	formats := map[string]dataone.ObjectFormat{}
	add := func(kind, id, name, mediaType, extension string) {
		formats[id] = dataone.ObjectFormat{ID: id, Name: name, Type: kind, MediaType: &dataone.MediaType{Name: mediaType}, Extension: extension}
	}
	for _, f := range [][3]string{
		{"application/octet-stream", "Uninterpreted bytes", "data"},
		{"text/plain", "Text", "txt"},
		{"text/csv", "Comma-separated table", "csv"},
		{"text/tsv", "Tab-separated table", "tsv"},
		{"text/markdown", "Markdown", "md"},
		{"text/html", "HTML", "html"},
		{"text/xml", "XML", "xml"},
		{"text/x-python", "Python source", "py"},
		{"application/R", "R source", "R"},
		{"application/json", "JSON", "json"},
		{"application/pdf", "PDF", "pdf"},
		{"application/zip", "Zip archive", "zip"},
		{"application/x-gzip", "Gzip file", "gz"},
		{"application/x-tar", "Tar archive", "tar"},
		{"application/x-hdf5", "HDF5", "h5"},
		{"application/vnd.ms-excel", "Excel 97 workbook", "xls"},
		{"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "Excel workbook", "xlsx"},
		{"application/vnd.openxmlformats-officedocument.wordprocessingml.document", "Word document", "docx"},
		{"image/png", "PNG image", "png"},
		{"image/jpeg", "JPEG image", "jpg"},
		{"image/gif", "GIF image", "gif"},
		{"image/tiff", "TIFF image", "tiff"},
		{"image/svg+xml", "SVG drawing", "svg"},
		{"audio/x-wav", "WAV sound", "wav"},
		{"video/mp4", "MPEG-4 video", "mp4"},
	} {
		add(dataone.FormatData, f[0], f[1], f[0], f[2])
	}
	add(dataone.FormatData, "netCDF-3", "NetCDF 3", "application/netcdf", "nc")
	add(dataone.FormatData, "netCDF-4", "NetCDF 4", "application/netcdf", "nc")
	for _, f := range [][2]string{
		{"eml://ecoinformatics.org/eml-2.0.0", "EML 2.0.0"},
		{"eml://ecoinformatics.org/eml-2.0.1", "EML 2.0.1"},
		{"eml://ecoinformatics.org/eml-2.1.0", "EML 2.1.0"},
		{"eml://ecoinformatics.org/eml-2.1.1", "EML 2.1.1"},
		{"https://eml.ecoinformatics.org/eml-2.2.0", "EML 2.2.0"},
		{"http://www.isotc211.org/2005/gmd", "ISO 19115 in ISO 19139 XML"},
		{"http://www.isotc211.org/2005/gmd-noaa", "ISO 19115, NOAA profile"},
		{"http://www.isotc211.org/2005/gmd-pangaea", "ISO 19115, PANGAEA profile"},
		{"FGDC-STD-001-1998", "FGDC geospatial metadata"},
		{"FGDC-STD-001.1-1999", "FGDC biological profile"},
		{"FGDC-STD-001.2-1999", "FGDC shoreline profile"},
		{"http://datacite.org/schema/kernel-3.0", "DataCite 3.0"},
		{"http://datacite.org/schema/kernel-3.1", "DataCite 3.1"},
		{"http://datacite.org/schema/kernel-4", "DataCite 4"},
		{"http://ns.dataone.org/metadata/schema/onedcx/v1.0", "Qualified Dublin Core"},
		{DublinCore, "Simple Dublin Core"},
	} {
		add(dataone.FormatMetadata, f[0], f[1], "text/xml", "xml")
	}
	add(dataone.FormatMetadata, "science-on-schema.org/Dataset;ld+json", "schema.org Dataset in JSON-LD", "application/ld+json", "jsonld")
	add(dataone.FormatResource, "http://www.openarchives.org/ore/terms", "OAI-ORE resource map", "application/rdf+xml", "rdf")
	return formats
}
