package httpapi

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/unfinished"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

func (a *mnAPI) uploadRoutes() []route {
	const one = " " + terms.UploadPath + "/{upload}"
	return []route{
		{api: v2, pattern: "POST " + terms.UploadPath, name: "Cairn.beginUpload", least: signedIn, body: noBody, action: "upload",
			params: "^Tus-Resumable! ^Upload-Length! ^Upload-Metadata", status: http.StatusCreated, headers: "Location", handle: a.tus},
		{api: v2, pattern: "OPTIONS " + terms.UploadPath, name: "Cairn.uploadOptions", least: anyone, body: noBody, handle: uploadOptions},
		{api: v2, pattern: "HEAD" + one, name: "Cairn.describeUpload", least: signedIn, body: noBody, action: "upload",
			headers: "Upload-Offset Upload-Length", handle: a.tus},
		{api: v2, pattern: "PATCH" + one, name: "Cairn.continueUpload", least: signedIn, body: objectBody, action: "upload",
			params: "^Tus-Resumable! ^Upload-Offset! ~application/offset+octet-stream", status: http.StatusNoContent, headers: "Upload-Offset", handle: a.tus},
		{api: v2, pattern: "DELETE" + one, name: "Cairn.endUpload", least: signedIn, body: noBody, action: "upload",
			params: "^Tus-Resumable!", status: http.StatusNoContent, handle: a.tus},
	}
}

func uploadOptions(c *call) error {
	c.w.Header().Set("Tus-Version", "1.0.0")
	c.w.Header().Set("Tus-Extension", "creation,termination")
	return nil
}

func (a *mnAPI) tus(c *call) error {
	subject, err := a.mn.Uploader(c.ctx(), c.client)
	switch {
	case err != nil:
	case c.route.prefix != "":
		err = unfinished.CheckOwner(subject, c.id)
	case c.r.Header.Get("Upload-Concat") != "" || c.r.ContentLength > 0:
		err = dataone.InvalidRequest.Errorf("this node has only tus's extensions creation and termination; begin with an empty request, and send the bytes in order")
	default:
		size, _ := strconv.ParseInt(c.r.Header.Get("Upload-Length"), 10, 64) // the library refuses a bad one
		err = a.mn.CheckRoom(size)
	}
	if err != nil {
		return err
	}
	c.answered = true
	a.mn.Tus.Serve(c.w, c.r, unfinished.Call{
		Subject: subject, Name: c.id,
		Explain: func(err error) *dataone.Error { return c.exception(blob.Exception(err)) },
		Charge:  func(name string, size int64) error { return a.mn.ChargeUpload(c.ctx(), c.client, name, size) },
	})
	if c.r.Method == http.MethodDelete { // so that the caller's next upload finds the room
		a.mn.ReportUploads(c.ctx())
	}
	return nil
}

// storeUploaded is receive for an object whose bytes have come by tus. They stay for another try, unless they are stored or wrong.
func (a *mnAPI) storeUploaded(c *call, name, pidField string, store storing) error {
	subject, err := a.mn.Uploader(c.ctx(), c.client)
	if err != nil {
		return err
	}
	m := c.systemMetadata(c.identifier(pidField))
	if c.err != nil {
		return c.err
	}
	c.takeTime()
	whole, err := a.mn.Unfinished.Take(c.ctx(), subject, name)
	if err != nil {
		return err
	}
	if whole.Size != m.Size {
		whole.Release(false)
		return dataone.InvalidSystemMetadata.Errorf("size is %d, but the upload has %d bytes; it is kept for another try", m.Size, whole.Size)
	}
	c.client.Upload = name
	in, err := blob.Adopt(c.ctx(), a.mn.Blobs, whole.Path, whole.Checksum, m)
	if err == nil {
		if err = in.Check(m); err == nil {
			err = store(m, in)
		}
		in.Discard()
	}
	whole.Release(err == nil || errors.Is(err, blob.ErrMismatch))
	return c.answerID(m.Identifier, blob.Exception(err))
}
