from .catalogue import names as names
from .device import Device as Device
from .errors import InputError as InputError
from .loading import load as load
