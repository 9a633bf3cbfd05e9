// Package dataone holds the vocabulary of the DataONE v2 protocol: its
// documents and their XML, its exceptions, and the rules for identifiers,
// subjects, checksums and times.
//
// Struct tags give three encodings. The xml and json names are the schema's.
// The cbor numbers are Cairn's storage format and are never reused.
package dataone
