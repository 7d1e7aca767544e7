# SHIM
from modfolio.persistence.store.codecs.digests import encode_work as encode_work
