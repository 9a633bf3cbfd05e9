package form

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func FuzzMultipart(f *testing.F) {
	f.Add("multipart/form-data; boundary=b", []byte("--b\r\nContent-Disposition: form-data; name=\"pid\"\r\n\r\nx\r\n--b\r\nContent-Disposition: file; name=object\r\n\r\nbytes\r\n--b--\r\n"))
	f.Add("multipart/form-data; boundary=b", []byte(usual))
	f.Add("multipart/mixed; boundary=b", []byte("--b\n\ncut"))
	f.Add("application/x-www-form-urlencoded", []byte("pid=a%2Bb;c&x"))
	f.Fuzz(func(t *testing.T, contentType string, body []byte) {
		form, objects := map[string][]byte{}, 0
		err := Parse(contentType, bytes.NewReader(body), form, func(content io.Reader) error {
			objects++
			if _, err := io.Copy(io.Discard, content); err != nil {
				return Cut(err)
			}
			return nil
		})
		size := 0
		for _, value := range form {
			size += len(value)
		}
		if err != nil && !errors.Is(err, dataone.InvalidRequest) || objects > 1 || size > len(body) {
			t.Fatalf("%d objects and %d bytes from %d: %v", objects, size, len(body), err)
		}
	})
}

const usual = "--b\r\nContent-Disposition: form-data; name=\"pid\"\r\n\r\n\r\n--b\r\n" +
	"Content-Disposition: form-data; name=\"sysmeta\"; filename=\"a b.xml\"\r\nContent-Type: text/xml\r\n\r\n<a>\r\n\r\n</a>\r\n--b--\r\n"
