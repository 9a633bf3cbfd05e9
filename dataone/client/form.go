package client

import (
	"bytes"
	"crypto/rand"
	"io"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
)

// Part is one field or file of a multipart body.
type Part struct {
	name string
	file bool
	data []byte
	// content, if set, is read from its start for each try.
	content io.ReaderAt
	size    int64
}

// Field is a plain value.
func Field(name, value string) Part { return Part{name: name, data: []byte(value)} }

// File is a file held in memory.
func File(name string, data []byte) Part { return Part{name: name, file: true, data: data} }

// Document is an XML document.
func Document(name string, doc dataone.Document) Part { return File(name, dataone.AppendXML(nil, doc)) }

// attachForm gives the body a known length, which some servers need, without
// holding streamed content in memory.
func attachForm(request *http.Request, parts []Part) error {
	if len(parts) == 0 {
		return nil
	}
	boundary := rand.Text()
	var readers []io.Reader
	var text []byte
	var length int64
	for _, p := range parts {
		text = append(text, "--"+boundary+"\r\nContent-Disposition: form-data; name=\""+p.name+"\""...)
		if p.file {
			text = append(text, "; filename=\""+p.name+"\"\r\nContent-Type: application/octet-stream"...)
		}
		text = append(append(text, "\r\n\r\n"...), p.data...)
		if p.content != nil {
			readers = append(readers, bytes.NewReader(text), io.NewSectionReader(p.content, 0, p.size))
			length, text = length+int64(len(text))+p.size, nil
		}
		text = append(text, "\r\n"...)
	}
	text = append(text, "--"+boundary+"--\r\n"...)
	request.Header.Set("Content-Type", "multipart/form-data; boundary="+boundary)
	request.ContentLength = length + int64(len(text))
	if len(readers) > 0 {
		request.Body, request.GetBody = io.NopCloser(io.MultiReader(append(readers, bytes.NewReader(text))...)), nil
		return nil
	}
	request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(text)), nil }
	var err error
	request.Body, err = request.GetBody()
	return err
}
