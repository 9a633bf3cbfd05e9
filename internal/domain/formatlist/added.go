package formatlist

import "github.com/cairn-federation/cairn/dataone"

// The formats of science metadata that Cairn reads and DataONE does not register.
const (
	ROCrate      = "https://w3id.org/ro/crate"
	DataPackage  = "https://datapackage.org/standard/data-package"
	CitationFile = "https://citation-file-format.github.io"
)

// Added returns those formats, which a cluster lists from its own format 3 on.
func Added() []dataone.ObjectFormat {
	format := func(id, name, mediaType, extension string) dataone.ObjectFormat {
		return dataone.ObjectFormat{
			ID: id, Name: name, Type: dataone.FormatMetadata, MediaType: &dataone.MediaType{Name: mediaType}, Extension: extension,
		}
	}
	return []dataone.ObjectFormat{
		format(ROCrate, "RO-Crate metadata", "application/ld+json", "json"),
		format(DataPackage, "Frictionless Data Package", "application/json", "json"),
		format(CitationFile, "Citation File Format", "application/yaml", "cff"),
	}
}
